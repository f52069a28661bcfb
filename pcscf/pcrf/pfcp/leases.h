/* Which session has which UE address. The newest owner of an address always wins. */
#pragma once

#include "pcscf/pcrf/pfcp/sessions.h"

/* The session whose confirmed lease holds the address, or NULL. */
const struct pfcp_session *leases_owner(const struct sessions *sessions, const struct addr *ue);
/* The session's lease on exactly that prefix, or NULL. */
const struct lease *lease_find(const struct pfcp_session *session, const struct prefix *prefix);

/*
 * The address is now that session's, or with NULL an unknown session's. Whichever others had it, or
 * a part of it, have evidently ended, and are forgotten.
 */
void leases_displace(struct sessions *sessions, const struct prefix *prefix,
		     const struct pfcp_session *heir);

/*
 * Displaces the others, and adds the rules to the session's lease on the address. A new lease waits
 * for the answer with that sequence number. NULL if there is no room for it.
 */
struct lease *lease_take(struct sessions *sessions, struct pfcp_session *session,
			 const struct pfcp_address *address, uint32_t sequence);
/* Harmless for a free one. */
void lease_release(struct sessions *sessions, struct lease *lease);
void leases_release_all(struct sessions *sessions, struct pfcp_session *session);
