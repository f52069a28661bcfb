/* Start-up, shutdown, and the door for protected requests. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/ipsec/private.h"

/* Every suite, since a reload may ask for any. A missing one is no failure yet. */
static int probe(struct ipsec *ipsec, const struct listener_config *access, size_t count,
		 struct error *err)
{
	for (enum suite suite = 0; suite < SUITE_COUNT; suite++) {
		int rc = 0;

		for (size_t i = 0; rc == 0 && i < count; i++)
			if (!access[i].tls)
				rc = kernel_probe(ipsec->kernel, &access[i].address, suite, err);
		if (rc < 0 && rc != -ENOSYS)
			return rc;
		ipsec->usable[suite] = rc == 0;
	}
	return 0;
}

static struct suites usable_of(const struct ipsec *ipsec, const struct suites *wanted)
{
	struct suites usable = { 0 };

	for (size_t i = 0; i < wanted->count; i++) {
		if (ipsec->usable[wanted->at[i]])
			usable.at[usable.count++] = wanted->at[i];
		else
			log_warning("ipsec_algorithms_missing",
				    log_text("algorithms", suite_name(wanted->at[i])),
				    log_text("effect", "the kernel lacks them; never chosen"));
	}
	return usable;
}

void ipsec_configure(struct ipsec *ipsec, const struct ipsec_settings *settings)
{
	struct suites usable;

	/* Like the ports, the section itself goes only with a restart. */
	if (!ipsec || !settings->client_port)
		return;
	usable = usable_of(ipsec, &settings->algorithms);
	if (!usable.count)
		usable = ipsec->settings.algorithms;
	ipsec->settings = *settings;
	ipsec->settings.algorithms = usable;
}

static int start(struct ipsec *ipsec, const struct ipsec_settings *settings,
		 const struct listener_config *access, size_t count, struct error *err)
{
	int rc;

	ipsec->kernel = kernel_new((uint16_t)settings->server_port, err);
	if (!ipsec->kernel)
		return -EIO;
	rc = probe(ipsec, access, count, err);
	if (rc < 0)
		return rc;
	ipsec_configure(ipsec, settings);
	if (!ipsec->settings.algorithms.count)
		return error_set(err, -ENOSYS,
				 "this kernel has ESP with none of the [ipsec] algorithms "
				 "(modules authenc, echainiv, seqiv and the ciphers)");
	rc = ports_open(ipsec, access, count, err);
	return rc < 0 ? rc : ports_guard(ipsec, err);
}

struct ipsec *ipsec_new(struct stack *stack, const struct ipsec_settings *settings,
			const struct listener_config *access, size_t access_count,
			agreement_handler *changed, void *arg, struct error *err)
{
	struct ipsec *ipsec = malloc(sizeof *ipsec);

	if (!ipsec) {
		error_set(err, -ENOMEM, "out of memory");
		return NULL;
	}
	*ipsec = (struct ipsec){ .stack = stack, .changed = changed, .arg = arg };
	if (start(ipsec, settings, access, access_count, err) == 0)
		return ipsec;
	ipsec_free(ipsec);
	return NULL;
}

/* Another daemon may have the same ports at an address that is not ours. */
static bool is_orphan(void *arg, const struct kernel_entry *entry)
{
	const struct ipsec *ipsec = arg;

	if (!ports_serve(ipsec, &entry->local))
		return false;
	if (!entry->spi)
		return !ports_contain(ipsec, &entry->local);
	return !set_between(ipsec, &entry->local, &entry->remote);
}

void ipsec_sweep(struct ipsec *ipsec)
{
	int removed = ipsec ? kernel_sweep(ipsec->kernel, is_orphan, ipsec) : 0;

	if (removed < 0)
		log_error("ipsec_sweep_failed", log_text("error", strerror(-removed)));
	else if (removed)
		log_info("ipsec_orphans_removed", log_number("count", removed));
}

static bool outlives_us(const struct set *set)
{
	return (set->state == SET_NEWEST || set->state == SET_PREVIOUS) &&
	       !set->agreement->abandoned;
}

void ipsec_free(struct ipsec *ipsec)
{
	if (!ipsec)
		return;
	ipsec->stack = NULL;
	while (ipsec->hosts) {
		struct set *set = ipsec->hosts->sets;

		if (!set)
			agreement_free(ipsec->hosts->agreements);
		else if (outlives_us(set))
			set_forget(set);
		else
			set_free(set);
	}
	table_free(&ipsec->hosts_by_ip);
	ports_close(ipsec);
	kernel_free(ipsec->kernel);
	free(ipsec);
}

/*
 * Our belief that a request was protected rests on the kernel's policy, which anyone with the
 * capability can flush; some IKE daemons do when they start.
 */
static bool still_protected(struct ipsec *ipsec, struct set *set, const struct flow *source)
{
	struct error err;

	if (set && kernel_protects(ipsec->kernel, &source->local, &source->remote))
		return true;
	if (set) {
		log_warning("ipsec_policy_lost", log_addr("ue", &source->remote));
		set_discard(set);
	}
	if (clock_now_ms() >= ipsec->next_guard_ms) {
		ipsec->next_guard_ms = clock_now_ms() + 1000;
		if (ports_guard(ipsec, &err) < 0)
			log_error("ipsec_failed", log_text("error", err.text));
	}
	return false;
}

/* A temporary set carries nothing but the answer to its challenge. */
static bool may_carry(struct set *set, const struct message *request)
{
	if (set->agreement)
		return true;
	if (request->method != sip_method_register)
		return false;
	return set->state == SET_TEMPORARY ||
	       (set->state == SET_DORMANT && challenge_wake(set) == 0);
}

/* Over UDP even responses go from our client port to the UE's server port (TS 33.203 7.1). */
static void point_back(struct message *request, const struct set *set)
{
	enum transport transport = request->source.transport;

	request->reach = set_flow(set, transport);
	request->reply_to = transport == TRANSPORT_UDP ? request->reach : request->source;
	request->reply_to.listen_port = 0;
	if (set->state == SET_RETIRED && agreement_flow(set->agreement, &request->reach) == 0)
		request->reach.transport = (uint8_t)transport;
}

unsigned ipsec_admit(struct ipsec *ipsec, struct message *request)
{
	const struct flow *source = &request->source;
	struct set *set;

	if (!ipsec || !ports_contain(ipsec, &source->local))
		return ADMIT;
	set = set_between(ipsec, &source->local, &source->remote);
	if (!still_protected(ipsec, set, source) || !may_carry(set, request)) {
		ipsec->counts.dropped_requests++;
		return ADMIT_DROP;
	}
	if (set->agreement)
		agreement_note_use(set);
	point_back(request, set);
	return ADMIT;
}

struct agreement *ipsec_agreement_of(const struct ipsec *ipsec, const struct flow *source)
{
	const struct set *set = ipsec ? set_between(ipsec, &source->local, &source->remote) : NULL;

	return set ? set->agreement : NULL;
}

struct ipsec_counts ipsec_counts(const struct ipsec *ipsec)
{
	return ipsec ? ipsec->counts : (struct ipsec_counts){ 0 };
}
