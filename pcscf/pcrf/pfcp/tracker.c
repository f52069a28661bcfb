/* Whose word counts. What a message means is in nodes.c and procedures.c. */
#include "pcscf/pcrf/pfcp/tracker.h"

#include "pcscf/pcrf/pfcp/exchange.h"

void tracker_init(struct tracker *tracker, const struct pfcp_settings *settings, struct db *db,
		  const struct tracker_handlers *handlers)
{
	*tracker = (struct tracker){ settings, *handlers,
				     .sessions = { .db = db, .limit = settings->max_sessions } };
}

void tracker_clear(struct tracker *tracker)
{
	sessions_clear(&tracker->sessions);
}

void tracker_note_gap(struct tracker *tracker, const char *cause)
{
	sessions_doubt_all(&tracker->sessions);
	if (tracker->handlers.gap)
		tracker->handlers.gap(tracker->handlers.arg, cause);
}

void tracker_expire(struct tracker *tracker, int64_t now_ms)
{
	struct sessions *sessions = &tracker->sessions;

	while (sessions->pending && sessions->pending->deadline_ms <= now_ms)
		pfcp_session_forget(sessions, sessions->pending);
}

/*
 * A node may send its requests from any port (TS 29.244 4.2.2). A GTP-U header can pass for PFCP,
 * and a user's packet follows it, so that port never counts.
 */
static bool is_smf(const struct addr *smf, const struct addr *end, const struct addr *other_end)
{
	if (!addr_same_ip(smf, end) || end->port == GTP_U_PORT || other_end->port == GTP_U_PORT)
		return false;
	return end->port == pfcp_port_of(smf) ||
	       (!smf->port && other_end->port == PFCP_PORT && !addr_same_ip(smf, other_end));
}

/* Returns the number of the SMF at one end of the datagram, or -1. */
static int find_ends(struct exchange *exchange, const struct datagram *datagram)
{
	const struct pfcp_settings *settings = exchange->tracker->settings;
	const struct addr *source = &datagram->source, *destination = &datagram->destination;

	for (size_t i = 0; i < settings->smfs.count; i++) {
		const struct addr *smf = &settings->smfs.items[i];

		exchange->from_smf = is_smf(smf, source, destination);
		exchange->smf = exchange->from_smf ? *source : *destination;
		exchange->upf = exchange->from_smf ? *destination : *source;
		if (exchange->from_smf || is_smf(smf, destination, source))
			return pfcp_allows_upf(settings, &exchange->upf) ? (int)i : -1;
	}
	return -1;
}

/* An SMF answers anyone's heartbeat, so only its own initiative or consent makes a host its UPF. */
static bool adopts_upf(const struct pfcp_message *message)
{
	return message->type == PFCP_HEARTBEAT_REQUEST ||
	       message->type == PFCP_ASSOCIATION_SETUP_REQUEST ||
	       (message->type == PFCP_ASSOCIATION_SETUP_RESPONSE && message->accepted) ||
	       message->type == PFCP_ESTABLISHMENT_REQUEST ||
	       message->type == PFCP_MODIFICATION_REQUEST;
}

/* False if a message cannot be read. One without the flag "follow on" is the datagram's last. */
static bool follow_messages(struct exchange *exchange, struct octets rest, int smf)
{
	do {
		if (pfcp_message_read(&exchange->message, &rest))
			return false;
		if (exchange->from_smf)
			exchange->tracker->heard_ms[smf] = exchange->now_ms;
		if (exchange->from_smf && adopts_upf(&exchange->message))
			exchange->association =
				association_get(exchange->sessions, &exchange->smf, &exchange->upf);
		exchange->tracker->believed++;
		follow_nodes(exchange);
		follow_sessions(exchange);
		/*
		 * When all places are taken, one that has just lost its last session may be reused.
		 */
		exchange->association =
			association_find(exchange->sessions, &exchange->smf, &exchange->upf);
	} while (exchange->message.has_successor && rest.len);
	return true;
}

void tracker_take(struct tracker *tracker, const struct datagram *datagram, int64_t now_ms)
{
	struct exchange exchange = { tracker, &tracker->sessions, .now_ms = now_ms };
	int smf = find_ends(&exchange, datagram);

	if (smf >= 0)
		exchange.association =
			association_find(exchange.sessions, &exchange.smf, &exchange.upf);
	if (smf < 0 || (!exchange.from_smf && !exchange.association)) {
		tracker->foreign++;
		return;
	}
	if (!datagram->cut && follow_messages(&exchange, datagram->payload, smf))
		return;
	/*
	 * A user can make a program that shares the SMF's address, such as this daemon, answer to
	 * port 8805. That is neither from the SMF's own port nor for a UPF, and must not count as a
	 * gap.
	 */
	if (!exchange.association &&
	    exchange.smf.port != pfcp_port_of(&tracker->settings->smfs.items[smf])) {
		tracker->foreign++;
		return;
	}
	tracker->unreadable++;
	tracker_note_gap(tracker, datagram->cut ? "incomplete" : "unreadable");
}
