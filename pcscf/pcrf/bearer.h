/*
 * Follows the offers and answers of one call (RFC 3264, RFC 6337), and has the PCRF authorise the
 * media on the call's session (TS 29.214 Annex A.1). Later refusals and the loss of the bearer are
 * events of that session.
 *
 *	session = pcrf_session_new(...);
 *	bearer = bearer_new(session);
 *	if (bearer_observe(bearer, invite, true) || want_identities)
 *		pcrf_query(session, ...);	and go on when it is answered
 */
#pragma once

#include "pcscf/pcrf/pcrf.h"
#include "pcscf/sip/message/message.h"

struct bearer;

/* For a new or restored session, which bearer_observe() needs. NULL without one, or memory. */
struct bearer *bearer_new(struct pcrf_session *session);

/*
 * Every request and response of the call that is relayed, or made by us, in either direction;
 * retransmissions do no harm. True if the message gave the PCRF something to judge. That is sent
 * whether or not a query follows, but only after this turn of the loop, so that one request carries
 * both. Accepts a NULL bearer.
 */
bool bearer_observe(struct bearer *bearer, const struct message *message, bool from_ue);

/* Before or after its session, which it does not touch. */
void bearer_free(struct bearer *bearer);
