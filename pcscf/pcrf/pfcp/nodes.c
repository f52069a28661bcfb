/* What ends many sessions at once. */
#include <utlist.h>

#include "pcscf/base/log.h"
#include "pcscf/pcrf/pfcp/exchange.h"
#include "pcscf/pcrf/pfcp/store.h"

/* Those of the association that may be in one of the sets; with NULL, all of them. */
static void end_sessions(struct sessions *sessions, const struct association *association,
			 const struct pfcp_sets *sets, const char *cause)
{
	size_t before = association->session_count;
	struct pfcp_session *session, *next;

	if (!before)
		return;
	DL_FOREACH_SAFE(sessions->established, session, next)
		if (session->association == association &&
		    (!sets || pfcp_sets_may_meet(&session->sets, sets)))
			pfcp_session_forget(sessions, session);
	log_warning("pfcp_sessions_ended", log_text("cause", cause),
		    log_addr("smf", &association->smf), log_addr("upf", &association->upf),
		    log_number("count", (int64_t)(before - association->session_count)));
}

/*
 * The rows hold the time stamps, so that a restart which happens while we are stopped is noticed.
 */
static void store_sessions(struct sessions *sessions, const struct association *association)
{
	struct pfcp_session *session;

	if (!association->session_count)
		return;
	DL_FOREACH(sessions->established, session)
		if (session->association == association)
			pfcp_store_put(sessions, session);
}

/* TS 23.007 19A. Any change counts, as a node's clock may have been set back. */
static void note_recovery(const struct exchange *exchange, struct association *association)
{
	uint32_t *known =
		exchange->from_smf ? &association->smf_recovery : &association->upf_recovery;

	if (*known == exchange->message.recovery)
		return;
	if (*known)
		end_sessions(exchange->sessions, association, NULL,
			     exchange->from_smf ? "smf-restarted" : "upf-restarted");
	*known = exchange->message.recovery;
	store_sessions(exchange->sessions, association);
}

/* An SMF that has restarted has lost its sessions on every UPF. */
static void follow_recovery(const struct exchange *exchange)
{
	for (size_t i = 0; i < exchange->sessions->association_count; i++) {
		struct association *association = &exchange->sessions->associations[i];

		if (exchange->from_smf ? addr_same_ip(&association->smf, &exchange->smf)
				       : association == exchange->association)
			note_recovery(exchange, association);
	}
}

void follow_nodes(const struct exchange *exchange)
{
	const struct pfcp_message *message = &exchange->message;

	if (message->recovery)
		follow_recovery(exchange);
	if (!exchange->association)
		return;
	if (message->type == PFCP_ASSOCIATION_RELEASE_REQUEST)
		end_sessions(exchange->sessions, exchange->association, NULL,
			     "association-released");
	if (message->type == PFCP_SET_DELETION_REQUEST)
		end_sessions(exchange->sessions, exchange->association,
			     message->sets.count ? &message->sets : NULL, "set-deleted");
}
