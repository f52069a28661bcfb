/* The succession of a UE's established sets (TS 24.229 5.2.2.2, TS 33.203 7.4.2a). */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/random.h"
#include "pcscf/ipsec/private.h"

struct subject subject_of(const struct ipsec_register *reg)
{
	struct subject subject = { .emergency = reg->emergency };

	memcpy(subject.private_identity, reg->private_identity, IDENTITY_SIZE);
	return subject;
}

bool subject_equal(const struct subject *a, const struct subject *b)
{
	return a->emergency == b->emergency &&
	       strcmp(a->private_identity, b->private_identity) == 0;
}

int64_t grace_ms(const struct ipsec *ipsec)
{
	return (int64_t)ipsec->settings.grace_s * 1000;
}

static void on_ending(void *agreement)
{
	agreement_free(agreement);
}

/* This never comes for the holders that let go at shutdown, whose associations must stay. */
static void on_abandoned(void *arg)
{
	struct agreement *agreement = arg;
	int64_t grace = grace_ms(agreement->ipsec);

	agreement->abandoned = true;
	timer_start(&agreement->ending, agreement->deregistered ? MIN(grace, FAREWELL_MS) : grace,
		    on_ending, agreement);
}

static void end_unless_held(struct agreement *agreement)
{
	if (!agreement->holds)
		timer_start(&agreement->ending, 0, on_abandoned, agreement);
}

static void on_notice(void *arg)
{
	struct agreement *agreement = arg;

	if (agreement->holds)
		agreement->ipsec->changed(agreement->ipsec->arg, agreement);
}

static void notify(struct agreement *agreement, int64_t delay_ms)
{
	timer_start(&agreement->notice, delay_ms, on_notice, agreement);
}

struct agreement *agreement_new(struct ipsec *ipsec, const struct addr *ue,
				const struct subject *subject)
{
	struct agreement *agreement = malloc(sizeof *agreement);
	struct host *host = agreement ? host_get(ipsec, ue) : NULL;

	if (!host) {
		free(agreement);
		return NULL;
	}
	*agreement = (struct agreement){
		.ipsec = ipsec,
		.host = host,
		.id = random_u64() >> 11, /* whole in any reader of JSON */
		.subject = *subject,
	};
	DL_APPEND(host->agreements, agreement);
	ipsec->counts.agreements++;
	end_unless_held(agreement);
	return agreement;
}

void agreement_free(struct agreement *agreement)
{
	struct set *set, *next;

	DL_FOREACH_SAFE(agreement->host->sets, set, next)
		if (set->agreement == agreement)
			set_free(set);
	timer_stop(&agreement->ending);
	timer_stop(&agreement->notice);
	agreement->ipsec->counts.agreements--;
	DL_DELETE(agreement->host->agreements, agreement);
	host_put(agreement->ipsec, agreement->host);
	free(agreement);
}

static void retire(struct set **place)
{
	if (*place)
		set_enter(*place, SET_RETIRED, grace_ms((*place)->ipsec));
	*place = NULL;
}

void agreement_push(struct agreement *agreement, struct set *set)
{
	/* A UE that never used the newest has missed its 200, and still uses the previous. */
	if (agreement->previous)
		retire(&agreement->newest);
	if (agreement->newest) {
		agreement->previous = agreement->newest;
		set_enter(agreement->previous, SET_PREVIOUS,
			  MAX(agreement->previous->expires_ms - clock_wall_ms(), 0));
	}
	agreement->newest = set;
	set->agreement = agreement;
	set_enter(set, SET_NEWEST, -1);
	snprintf(agreement->protection, sizeof agreement->protection, "ipsec %s",
		 suite_name(set->sa.local.mechanism.suite));
}

struct agreement *agreement_establish(struct set *set)
{
	struct agreement *agreement = set->host->agreements;

	while (agreement && !subject_equal(&agreement->subject, &set->subject))
		agreement = agreement->next;
	if (agreement)
		notify(agreement, 0);
	else
		agreement = agreement_new(set->ipsec, &set->host->ip, &set->subject);
	if (!agreement)
		return NULL;
	agreement_push(agreement, set);
	/* A UE that began unprotected has no other associations any more. */
	if (!set->renewal)
		retire(&agreement->previous);
	return agreement;
}

void agreement_renew(struct set *set, enum transport transport, unsigned expires_s)
{
	struct agreement *agreement = set->agreement;
	int64_t until_ms = clock_wall_ms() + (int64_t)expires_s * 1000;

	if (agreement->holds && agreement->transport != transport)
		notify(agreement, 0);
	agreement->transport = transport;
	agreement->deregistered = expires_s == 0;
	set->expires_ms = MAX(set->expires_ms, until_ms);
	if (agreement->newest)
		agreement->newest->expires_ms = MAX(agreement->newest->expires_ms, until_ms);
	if (set->state == SET_PREVIOUS)
		set_enter(set, SET_PREVIOUS, MAX(set->expires_ms - clock_wall_ms(), FAREWELL_MS));
	end_unless_held(agreement);
}

void agreement_note_use(struct set *set)
{
	struct agreement *agreement = set->agreement;

	if (set != agreement->newest || !agreement->previous)
		return;
	retire(&agreement->previous);
	notify(agreement, 0);
}

/* With no set left, the holders hear of it only once an authentication has had its time. */
void agreement_note_loss(struct set *set)
{
	struct agreement *agreement = set->agreement;
	int64_t patience_ms = (int64_t)set->ipsec->settings.temporary_lifetime_s * 1000;

	if (set == agreement->previous)
		agreement->previous = NULL;
	else if (set == agreement->newest)
		agreement->newest = NULL;
	else
		return;
	notify(agreement, agreement->previous || agreement->newest ? 0 : patience_ms);
}

struct agreement *agreement_hold(struct agreement *agreement)
{
	if (agreement) {
		agreement->holds++;
		agreement->abandoned = false;
		timer_stop(&agreement->ending);
	}
	return agreement;
}

void agreement_release(struct agreement *agreement)
{
	if (!agreement)
		return;
	agreement->holds--;
	end_unless_held(agreement);
}

int agreement_flow(const struct agreement *agreement, struct flow *flow)
{
	if (!agreement || (!agreement->previous && !agreement->newest))
		return -ENOTCONN;
	*flow = set_flow(agreement->previous ? agreement->previous : agreement->newest,
			 agreement->transport);
	return 0;
}

struct addr agreement_address(const struct agreement *agreement)
{
	return agreement ? agreement->host->ip : (struct addr){ 0 };
}

const char *agreement_protection(const struct agreement *agreement)
{
	return agreement ? agreement->protection : "none";
}

const char *agreement_private_identity(const struct agreement *agreement)
{
	return agreement ? agreement->subject.private_identity : "";
}
