#include "pcscf/pcrf/pfcp/leases.h"

#include <utlist.h>

#include "pcscf/base/util.h"

static uint64_t hash_prefix(const struct prefix *prefix)
{
	return table_hash(prefix, sizeof *prefix);
}

static bool is_on(const struct lease *lease, const struct prefix *prefix)
{
	return lease->session && memcmp(&lease->address.prefix, prefix, sizeof *prefix) == 0;
}

static bool is_length_in_use(const struct sessions *sessions, const struct addr *addr,
			     unsigned bits)
{
	return addr->family == AF_INET ? bits == 32 : sessions->leases_of_length[bits] > 0;
}

/* The newest lease on exactly that prefix, or the next older one than after. */
static struct lease *next_on(const struct sessions *sessions, const struct prefix *prefix,
			     const struct lease *after)
{
	struct table_link *link = after ? table_next(&after->by_prefix)
					: table_first(&sessions->by_prefix, hash_prefix(prefix));

	while (link && !is_on(CONTAINER_OF(link, struct lease, by_prefix), prefix))
		link = table_next(link);
	return link ? CONTAINER_OF(link, struct lease, by_prefix) : NULL;
}

const struct pfcp_session *leases_owner(const struct sessions *sessions, const struct addr *ue)
{
	for (unsigned bits = PREFIX_LENGTHS; bits-- > 0;) {
		const struct lease *lease = NULL;
		struct prefix prefix;

		if (!is_length_in_use(sessions, ue, bits))
			continue;
		prefix = prefix_of(ue, bits);
		while ((lease = next_on(sessions, &prefix, lease)))
			if (lease->confirmed)
				return lease->session;
	}
	return NULL;
}

const struct lease *lease_find(const struct pfcp_session *session, const struct prefix *prefix)
{
	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++)
		if (is_on(&session->leases[i], prefix))
			return &session->leases[i];
	return NULL;
}

/* A user whose traffic passes two UPFs has a session with the same address on each. */
static bool may_share(const struct pfcp_session *session, const struct pfcp_session *heir)
{
	return session == heir ||
	       (heir && heir->identity.imsi[0] && session->association != heir->association &&
		strcmp(session->identity.imsi, heir->identity.imsi) == 0 &&
		strcmp(session->identity.imeisv, heir->identity.imeisv) == 0);
}

/* A pending session stays without its addresses, so that its late answer is not taken for a gap. */
static void displace(struct sessions *sessions, struct pfcp_session *session)
{
	if (session->established)
		pfcp_session_forget(sessions, session);
	else
		leases_release_all(sessions, session);
}

static void displace_on(struct sessions *sessions, const struct prefix *prefix,
			const struct pfcp_session *heir)
{
	struct lease *lease = NULL;

	while ((lease = next_on(sessions, prefix, lease))) {
		if (may_share(lease->session, heir))
			continue;
		displace(sessions, lease->session);
		lease = NULL;
	}
}

static bool has_lease_within(const struct pfcp_session *session, const struct prefix *prefix)
{
	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++)
		if (session->leases[i].session &&
		    prefix_contains(prefix, &session->leases[i].address.prefix.addr))
			return true;
	return false;
}

static void displace_within(struct sessions *sessions, struct pfcp_session *list,
			    const struct prefix *prefix, const struct pfcp_session *heir)
{
	struct pfcp_session *session, *next;

	DL_FOREACH_SAFE(list, session, next)
		if (has_lease_within(session, prefix) && !may_share(session, heir))
			displace(sessions, session);
}

void leases_displace(struct sessions *sessions, const struct prefix *prefix,
		     const struct pfcp_session *heir)
{
	bool longer_ones = false;

	for (unsigned bits = 0; bits < PREFIX_LENGTHS; bits++) {
		if (!is_length_in_use(sessions, &prefix->addr, bits))
			continue;
		if (bits <= prefix->bits) {
			struct prefix around = prefix_of(&prefix->addr, bits);

			displace_on(sessions, &around, heir);
		}
		longer_ones |= bits > prefix->bits;
	}
	/* Only a network that mixes lengths, by delegating prefixes, pays for this search. */
	if (longer_ones) {
		displace_within(sessions, sessions->established, prefix, heir);
		displace_within(sessions, sessions->pending, prefix, heir);
	}
}

/* The one that the session has on the prefix, or else a free one, or NULL. */
static struct lease *place_for(struct pfcp_session *session, const struct prefix *prefix)
{
	struct lease *vacant = NULL;

	for (size_t i = SESSION_MAX_ADDRESSES; i-- > 0;) {
		if (is_on(&session->leases[i], prefix))
			return &session->leases[i];
		if (!session->leases[i].session)
			vacant = &session->leases[i];
	}
	return vacant;
}

struct lease *lease_take(struct sessions *sessions, struct pfcp_session *session,
			 const struct pfcp_address *address, uint32_t sequence)
{
	const struct prefix *prefix = &address->prefix;
	struct lease *lease = place_for(session, prefix);

	if (lease && lease->session) {
		lease->address.rules |= address->rules;
		lease->sequence = sequence;
		return lease;
	}
	leases_displace(sessions, prefix, session);
	if (!lease || table_add(&sessions->by_prefix, &lease->by_prefix, hash_prefix(prefix)))
		return NULL;
	lease->session = session;
	lease->address = *address;
	lease->sequence = sequence;
	sessions->leases_of_length[prefix->bits] += prefix->addr.family == AF_INET6;
	return lease;
}

void lease_release(struct sessions *sessions, struct lease *lease)
{
	const struct prefix *prefix = &lease->address.prefix;

	if (!lease->session)
		return;
	sessions->leases_of_length[prefix->bits] -= prefix->addr.family == AF_INET6;
	table_remove(&sessions->by_prefix, &lease->by_prefix);
	*lease = (struct lease){ 0 };
}

void leases_release_all(struct sessions *sessions, struct pfcp_session *session)
{
	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++)
		lease_release(sessions, &session->leases[i]);
}
