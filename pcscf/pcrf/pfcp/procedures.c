/* What begins, changes and ends one session. */
#include "pcscf/base/clock.h"
#include "pcscf/pcrf/pfcp/exchange.h"
#include "pcscf/pcrf/pfcp/leases.h"
#include "pcscf/pcrf/pfcp/store.h"

enum {
	/* Well beyond the time for which an SMF repeats a request. */
	ANSWER_MS = 60000
};

/* A message's header has the SEID of its receiver. */
static struct pfcp_session *session_of(const struct exchange *exchange)
{
	uint64_t seid = exchange->message.seid;

	return exchange->from_smf ? sessions_by_upf_seid(exchange->sessions, &exchange->upf, seid)
				  : sessions_by_smf_seid(exchange->sessions, &exchange->smf,
							 &exchange->upf, seid);
}

/* Even a session that we do not know takes its addresses from their former owners. */
static void take_addresses(const struct exchange *exchange, struct pfcp_session *session)
{
	const struct pfcp_message *message = &exchange->message;

	for (size_t i = 0; i < message->address_count; i++) {
		if (session)
			lease_take(exchange->sessions, session, &message->addresses[i],
				   message->sequence);
		else
			leases_displace(exchange->sessions, &message->addresses[i].prefix, NULL);
	}
}

/* Applies the UPF's verdict to the leases that waited for it. False if there were none. */
static bool settle_leases(const struct exchange *exchange, struct pfcp_session *session)
{
	const struct tracker_handlers *handlers = &exchange->tracker->handlers;
	bool any = false;

	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++) {
		struct lease *lease = &session->leases[i];

		if (!lease->session || lease->confirmed ||
		    lease->sequence != exchange->message.sequence)
			continue;
		any = true;
		lease->confirmed = exchange->message.accepted;
		if (!lease->confirmed)
			lease_release(exchange->sessions, lease);
		else if (handlers->assigned)
			handlers->assigned(handlers->arg, &lease->address.prefix,
					   &session->identity);
	}
	return any;
}

static struct pfcp_session *begin_session(const struct exchange *exchange)
{
	const struct pfcp_message *request = &exchange->message;
	struct pfcp_session *session =
		pfcp_session_new(exchange->sessions, exchange->association, request->f_seid.seid);

	if (!session)
		return NULL;
	session->identity = request->identity;
	session->sets = request->sets;
	session->learned_at = clock_wall_ms();
	session->request_hash = request->hash;
	session->sequence = request->sequence;
	session->deadline_ms = exchange->now_ms + ANSWER_MS;
	return session;
}

static void on_establishment_request(const struct exchange *exchange)
{
	const struct pfcp_message *request = &exchange->message;
	struct pfcp_session *former = sessions_by_smf_seid(exchange->sessions, &exchange->smf,
							   &exchange->upf, request->f_seid.seid);

	if (former && former->request_hash == request->hash &&
	    sessions_are_sure_of(exchange->sessions, former))
		return; /* a retransmission */
	pfcp_session_forget(exchange->sessions, former);
	take_addresses(exchange, exchange->association ? begin_session(exchange) : NULL);
}

static const struct addr *endpoint_of(const struct exchange *exchange)
{
	const struct pfcp_f_seid *f_seid = &exchange->message.f_seid;
	const struct addr *same = exchange->upf.family == AF_INET ? &f_seid->ipv4 : &f_seid->ipv6;

	return same->family ? same : &exchange->association->upf;
}

static void establish(const struct exchange *exchange, struct pfcp_session *session)
{
	const struct pfcp_message *response = &exchange->message;

	if (pfcp_session_establish(exchange->sessions, session, response->f_seid.seid,
				   endpoint_of(exchange))) {
		take_addresses(exchange, NULL);
		return;
	}
	pfcp_sets_merge(&session->sets, &response->sets);
	take_addresses(exchange, session);
	settle_leases(exchange, session);
	pfcp_store_put(exchange->sessions, session);
}

static void on_establishment_response(const struct exchange *exchange)
{
	const struct pfcp_message *response = &exchange->message;
	struct pfcp_session *session = session_of(exchange);
	bool answers = session && session->sequence == response->sequence;

	if (!response->accepted || !response->f_seid.present) {
		if (answers && !session->established)
			pfcp_session_forget(exchange->sessions, session);
	} else if (answers && !session->established) {
		establish(exchange, session);
	} else if (!answers) {
		/*
		 * The request that we missed gave an address to someone, and we do not know which.
		 */
		pfcp_session_forget(exchange->sessions, session);
		take_addresses(exchange, NULL);
		tracker_note_gap(exchange->tracker, "request-unseen");
	} else if (session->upf_seid != response->f_seid.seid) {
		/*
		 * The UPF took a retransmission for a new request; the SMF may have either answer.
		 */
		pfcp_session_forget(exchange->sessions, session);
		take_addresses(exchange, NULL);
	}
}

/* A lease that the request renews is never released on the way, and so stays confirmed. */
static void replace_rules(const struct exchange *exchange, struct pfcp_session *session)
{
	const struct pfcp_message *request = &exchange->message;

	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++)
		session->leases[i].address.rules &= ~request->replaced_rules;
	take_addresses(exchange, session);
	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++)
		if (!session->leases[i].address.rules)
			lease_release(exchange->sessions, &session->leases[i]);
}

/*
 * After a gap, the SEID may have passed to another user's session. An address that is new to the
 * session would then get the former user's identity.
 */
static bool may_be_another(const struct exchange *exchange, const struct pfcp_session *session)
{
	const struct pfcp_message *message = &exchange->message;

	if (message->has_user_id && strcmp(message->identity.imsi, session->identity.imsi) != 0)
		return true;
	if (sessions_are_sure_of(exchange->sessions, session))
		return false;
	for (size_t i = 0; i < message->address_count; i++)
		if (!lease_find(session, &message->addresses[i].prefix))
			return true;
	return false;
}

/* NULL for one that is unknown, or no longer the one that we knew. */
static struct pfcp_session *modified_session(const struct exchange *exchange)
{
	struct pfcp_session *session = session_of(exchange);

	if (session && session->established && !may_be_another(exchange, session))
		return session;
	pfcp_session_forget(exchange->sessions, session);
	take_addresses(exchange, NULL);
	return NULL;
}

static void on_modification_request(const struct exchange *exchange)
{
	const struct pfcp_message *request = &exchange->message;
	struct pfcp_session *session = modified_session(exchange);

	if (!session)
		return;
	if (request->f_seid.present)
		pfcp_session_move(exchange->sessions, session, &exchange->smf,
				  request->f_seid.seid);
	if (request->has_user_id)
		session->identity = request->identity;
	pfcp_sets_merge(&session->sets, &request->sets);
	replace_rules(exchange, session);
	/* Most modifications only move a tunnel's end, which is not stored. */
	if (request->replaced_rules || request->f_seid.present || request->has_user_id)
		pfcp_store_put(exchange->sessions, session);
}

static void on_modification_response(const struct exchange *exchange)
{
	struct pfcp_session *session = modified_session(exchange);

	if (!session)
		return;
	take_addresses(exchange, session);
	if (settle_leases(exchange, session))
		pfcp_store_put(exchange->sessions, session);
}

static void on_deletion(const struct exchange *exchange)
{
	pfcp_session_forget(exchange->sessions, session_of(exchange));
}

static void on_report_request(const struct exchange *exchange)
{
	if (exchange->message.deleted_by_upf)
		on_deletion(exchange);
}

void follow_sessions(const struct exchange *exchange)
{
	static const struct {
		enum pfcp_type type;
		bool from_smf;
		void (*follow)(const struct exchange *exchange);
	} procedures[] = {
		{ PFCP_ESTABLISHMENT_REQUEST, true, on_establishment_request },
		{ PFCP_ESTABLISHMENT_RESPONSE, false, on_establishment_response },
		{ PFCP_MODIFICATION_REQUEST, true, on_modification_request },
		{ PFCP_MODIFICATION_RESPONSE, false, on_modification_response },
		{ PFCP_DELETION_REQUEST, true, on_deletion },
		{ PFCP_REPORT_REQUEST, false, on_report_request },
	};

	for (size_t i = 0; i < ARRAY_SIZE(procedures); i++)
		if (procedures[i].type == exchange->message.type &&
		    procedures[i].from_smf == exchange->from_smf)
			procedures[i].follow(exchange);
}
