/* The life of one set of four associations. */
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/base/log.h"
#include "pcscf/ipsec/private.h"

static const char *const state_names[] = {
	[SET_DORMANT] = "dormant",   [SET_TEMPORARY] = "temporary", [SET_NEWEST] = "established",
	[SET_PREVIOUS] = "previous", [SET_RETIRED] = "retired",
};

static void trace(const struct set *set, const char *state)
{
	log_debug("ipsec_set", log_text("state", state), log_addr("ue", &set->sa.remote.ip),
		  log_text("ours", mechanism_text(&set->sa.local.mechanism).s),
		  log_text("theirs", mechanism_text(&set->sa.remote.mechanism).s));
}

struct set *set_new(struct ipsec *ipsec, const struct sa_set *sa)
{
	struct set *set = malloc(sizeof *set);
	struct host *host = set ? host_get(ipsec, &sa->remote.ip) : NULL;

	if (!host) {
		free(set);
		return NULL;
	}
	*set = (struct set){
		.ipsec = ipsec,
		.host = host,
		.id = ++ipsec->last_set_id,
		.state = SET_RETIRED,
		.sa = *sa,
	};
	DL_APPEND(host->sets, set);
	return set;
}

bool set_is_temporary(const struct set *set)
{
	return set->state == SET_DORMANT || set->state == SET_TEMPORARY;
}

static void change_state(struct set *set, enum set_state state)
{
	struct ipsec *ipsec = set->ipsec;
	bool was_temporary = set_is_temporary(set);

	set->state = state;
	if (set_is_temporary(set) && !was_temporary) {
		DL_APPEND2(ipsec->temporaries, set, older, younger);
		ipsec->counts.temporary_sets++;
	} else if (was_temporary && !set_is_temporary(set)) {
		DL_DELETE2(ipsec->temporaries, set, older, younger);
		ipsec->counts.temporary_sets--;
	}
	if (state != SET_DORMANT) {
		timer_stop(&set->poll);
		explicit_bzero(&set->keys, sizeof set->keys);
	}
	timer_stop(&set->deadline);
}

static void on_deadline(void *set)
{
	set_free(set);
}

void set_enter(struct set *set, enum set_state state, int64_t lifetime_ms)
{
	change_state(set, state);
	if (lifetime_ms >= 0)
		timer_start(&set->deadline, lifetime_ms, on_deadline, set);
	trace(set, state_names[state]);
}

static struct flow between(const struct set *set, uint16_t ours, uint16_t theirs,
			   enum transport transport)
{
	return (struct flow){
		.local = addr_with_port(&set->sa.local.ip, ours),
		.remote = addr_with_port(&set->sa.remote.ip, theirs),
		.transport = (uint8_t)transport,
		.side = SIDE_ACCESS,
	};
}

struct flow set_flow(const struct set *set, enum transport transport)
{
	return between(set, set->sa.local.mechanism.port_c, set->sa.remote.mechanism.port_s,
		       transport);
}

static struct flow server_flow(const struct set *set, enum transport transport)
{
	return between(set, set->sa.local.mechanism.port_s, set->sa.remote.mechanism.port_c,
		       transport);
}

void set_forget(struct set *set)
{
	if (set->agreement)
		agreement_note_loss(set);
	change_state(set, SET_RETIRED);
	DL_DELETE(set->host->sets, set);
	host_put(set->ipsec, set->host);
	free(set);
}

/*
 * The connections go first, while their reset can still leave. One that stayed would pass for a
 * connection of the next set on these ports.
 */
void set_free(struct set *set)
{
	struct flow flows[] = { set_flow(set, TRANSPORT_TCP), server_flow(set, TRANSPORT_TCP) };

	for (size_t i = 0; set->ipsec->stack && i < ARRAY_SIZE(flows); i++)
		stack_disconnect(set->ipsec->stack, &flows[i]);
	kernel_remove(set->ipsec->kernel, &set->sa);
	trace(set, "removed");
	set_forget(set);
}

void set_discard(struct set *set)
{
	if (set->agreement)
		agreement_note_loss(set);
	set->agreement = NULL;
	set_enter(set, SET_RETIRED, 0);
}

struct set *sets_at(const struct ipsec *ipsec, const struct addr *addr)
{
	const struct host *host = host_find(ipsec, addr);

	return host ? host->sets : NULL;
}

struct set *set_between(const struct ipsec *ipsec, const struct addr *local,
			const struct addr *remote)
{
	for (struct set *set = sets_at(ipsec, remote); set; set = set->next) {
		const struct mechanism *ours = &set->sa.local.mechanism;
		const struct mechanism *theirs = &set->sa.remote.mechanism;

		if (addr_same_ip(local, &set->sa.local.ip) &&
		    ((local->port == ours->port_s && remote->port == theirs->port_c) ||
		     (local->port == ours->port_c && remote->port == theirs->port_s)))
			return set;
	}
	return NULL;
}

struct set *set_carrying(const struct ipsec *ipsec, const struct ipsec_register *reg)
{
	struct set *set = set_between(ipsec, &reg->source.local, &reg->source.remote);

	return set && set->id == reg->carrier ? set : NULL;
}
