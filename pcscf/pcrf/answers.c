/* What comes of our requests: an answer, a broken link or silence. */
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/pcrf/report.h"
#include "pcscf/pcrf/session.h"

enum {
	REST_MS = 2000,
	/* Time in which the link is down uses up none of these. */
	MAX_AAR_FAILURES = 3,
	MAX_STR_FAILURES = 60
};

static void rest(struct pcrf_session *session)
{
	session_join(session, &session->pcrf->resting);
	session->deadline_ms = clock_now_ms() + REST_MS;
}

static void tell_changed(struct pcrf_session *session)
{
	if (!session->query && !session->ending)
		session_tell(session, &(struct pcrf_event){ PCRF_CHANGED, .cause = "changed" });
}

/* The media of the failed AAR go again, unless newer ones have outdated them. */
static void propose_again(struct pcrf_session *session)
{
	struct proposal *proposal = session->proposed;

	if (!proposal || (session->queued && !session->queued->forked)) {
		proposals_free(&session->proposed);
		return;
	}
	proposal->next = session->queued;
	session->queued = proposal;
	session->proposed = NULL;
}

static bool open_again(struct pcrf_session *session)
{
	enum pcrf_outcome why_not;

	propose_again(session);
	return !session->ending && (session->queued || query_is_open(session)) &&
	       request_opening(session, &why_not);
}

static bool open_elsewhere(struct pcrf_session *session, const struct link *link)
{
	session->tried |= (uint16_t)(1u << link->number);
	return open_again(session);
}

static void on_accepted(struct pcrf_session *session, struct link *link,
			const struct rx_message *aaa)
{
	bool changed = session->standing != STANDING_OPEN;

	if (changed)
		session->route =
			route_find(session->pcrf, link, aaa->origin_host, aaa->origin_realm);
	session->standing = STANDING_OPEN;
	session->failures = 0;
	if (session->proposed) {
		changed |= memcmp(&session->layout, &session->proposed->layout,
				  sizeof session->layout) != 0;
		session->layout = session->proposed->layout;
		session->lost = 0;
		proposals_free(&session->proposed);
	}

	if (query_is_open(session))
		query_conclude(session, PCRF_ACCEPTED, link, aaa);
	else if (changed)
		tell_changed(session);
}

/* A request that may or may not have arrived. The answer, if any, is an agent's protocol error. */
static void on_aar_lost(struct pcrf_session *session, struct link *link,
			const struct rx_message *aaa)
{
	bool opening = session->standing != STANDING_OPEN;

	if (opening) {
		session_renew(session);
		if (open_elsewhere(session, link))
			return;
	}
	propose_again(session);
	if (++session->failures >= MAX_AAR_FAILURES) {
		proposals_free(&session->queued);
		session->failures = 0;
	}
	if (session->queued)
		rest(session);

	if (query_is_open(session))
		query_conclude(session,
			       aaa && aaa->result != RX_UNABLE_TO_DELIVER ? PCRF_REFUSED
									  : PCRF_UNREACHABLE,
			       link, aaa);
	else if (opening)
		tell_changed(session);
}

static bool may_be_about_media(uint32_t result)
{
	return result == RX_INVALID_AVP_VALUE || result == RX_AVP_UNSUPPORTED ||
	       result == RX_INVALID_SERVICE_INFORMATION || result == RX_FILTER_RESTRICTIONS ||
	       result == RX_SERVICE_NOT_AUTHORIZED || result == RX_TEMPORARILY_NOT_AUTHORIZED;
}

/*
 * Open5GS refuses a whole request for one stream of a type that it does not know, such as real-time
 * text: that stream can use the default bearer. Only an emergency call also does without video.
 */
static bool narrow_scope(struct pcrf_session *session, uint32_t result)
{
	bool emergency = session_is_emergency(session);
	enum media_scope narrowest = emergency ? MEDIA_AUDIO : MEDIA_AUDIO_AND_VIDEO;

	if (!session->proposed ||
	    !(emergency ? may_be_about_media(result) : result == RX_INVALID_AVP_VALUE))
		return false;
	for (enum media_scope scope = session->scope + 1; scope <= narrowest; scope++) {
		if (media_scopes_differ(&session->proposed->negotiation, session->scope, scope)) {
			session->scope = (uint8_t)scope;
			return true;
		}
	}
	return false;
}

/* The caller's identities must not go down with the offer. */
static bool drop_offer(struct pcrf_session *session, uint32_t result)
{
	if (!session->proposed || !query_is_open(session) || !session->query->wants ||
	    !session_is_emergency(session) || !may_be_about_media(result))
		return false;
	proposals_free(&session->proposed);
	session->query->answer.media_refused = true;
	return true;
}

static bool retry_opening(struct pcrf_session *session, const struct link *link, uint32_t result)
{
	enum pcrf_outcome why_not;

	if (narrow_scope(session, result) || drop_offer(session, result))
		return open_again(session);
	/* Another PCRF may be the one that the UE's gateway talks to. */
	return result == RX_IP_CAN_SESSION_NOT_AVAILABLE &&
	       link_choose(session->pcrf, session->tried | 1u << link->number,
			   session_is_emergency(session), &why_not) &&
	       open_elsewhere(session, link);
}

static bool retry_update(struct pcrf_session *session, uint32_t result)
{
	if (result == RX_UNKNOWN_SESSION_ID) { /* the PCRF has restarted */
		session->standing = STANDING_NONE;
		session_renew(session);
	} else if (!narrow_scope(session, result)) {
		return false;
	}
	propose_again(session);
	return true;
}

static void on_refused(struct pcrf_session *session, struct link *link,
		       const struct rx_message *aaa)
{
	struct pcrf_event event = { PCRF_MEDIA_REFUSED, rx_result_text(aaa->result),
				    .result_code = aaa->result };
	bool opening = session->standing != STANDING_OPEN, had_media = session->proposed;

	log_debug("pcrf_refusal", log_text("session", session_id(session).s),
		  log_number("result", aaa->result), log_text("text", event.cause));
	if (opening)
		session_renew(session);
	if (opening ? retry_opening(session, link, aaa->result)
		    : retry_update(session, aaa->result))
		return;

	proposals_free(&session->proposed);
	if (query_is_open(session)) {
		query_conclude(session, PCRF_REFUSED, link, aaa);
		return;
	}
	if (opening)
		tell_changed(session);
	if (had_media)
		session_tell(session, &event);
}

static void on_aaa(struct pcrf_session *session, struct link *link, const struct rx_message *aaa)
{
	link->avoided_until_ms = 0;
	if (rx_result_is_success(aaa->result)) {
		on_accepted(session, link, aaa);
		return;
	}
	/* An answer without a code may stand for a success. */
	if (session->standing == STANDING_UNSURE && aaa->result != 0)
		session->standing = STANDING_NONE;
	if (rx_result_is_protocol_error(aaa->result))
		on_aar_lost(session, link, aaa);
	else
		on_refused(session, link, aaa);
}

/* Only the answer may be lost: the session is ended in case the PCRF holds it. */
static void on_aar_overdue(struct pcrf_session *session, const struct link *link)
{
	proposals_free(&session->proposed);
	if (session->standing == STANDING_OPEN)
		return;
	session_renew(session);
	if (query_is_open(session))
		query_conclude(session, PCRF_TIMEOUT, link, NULL);
	else
		tell_changed(session);
}

static void on_ended(struct pcrf_session *session)
{
	session->standing = STANDING_NONE;
	session->route = NULL;
}

static void on_str_lost(struct pcrf_session *session)
{
	if (++session->failures < MAX_STR_FAILURES) {
		rest(session);
		return;
	}
	report_unterminated(session, "its STR could not be delivered");
	on_ended(session);
}

static void take_up(struct pcrf_session *session)
{
	session_leave(session);
	session->held = true;
	if (session->query && session->query->state == QUERY_UNASKED)
		query_free(session);
}

/* The session that waits for this, now held; or NULL. */
static struct pcrf_session *claim(struct pcrf *pcrf, struct link *link,
				  const struct rx_message *message)
{
	struct pcrf_session *session = session_find(pcrf, message->session_id);

	if (!session || session->line != (message->command == RX_AA ? &link->awaiting_aaa
								    : &link->awaiting_sta))
		return NULL;
	take_up(session);
	return session;
}

void answers_take(void *arg, size_t peer, const struct rx_message *answer)
{
	struct pcrf *pcrf = arg;
	struct link *link = &pcrf->links[peer];
	struct pcrf_session *session = claim(pcrf, link, answer);

	if (!session)
		return;
	report_request(pcrf->report, answer->command,
		       rx_result_is_success(answer->result) ? "success" : "error");
	if (answer->command == RX_AA)
		on_aaa(session, link, answer);
	else if (answer->result == RX_UNABLE_TO_DELIVER || answer->result == RX_TOO_BUSY)
		on_str_lost(session);
	else
		on_ended(session);
	session_advance(session);
}

void answers_take_undelivered(void *arg, size_t peer, const struct rx_message *request)
{
	struct pcrf *pcrf = arg;
	struct link *link = &pcrf->links[peer];
	struct pcrf_session *session = claim(pcrf, link, request);

	if (!session)
		return;
	report_request(pcrf->report, request->command, "undelivered");
	if (request->command == RX_AA)
		on_aar_lost(session, link, NULL);
	else
		on_str_lost(session);
	session_advance(session);
}

/* The first of the line, now held, if its time is up. */
static struct pcrf_session *overdue(const struct line *line, int64_t now_ms)
{
	struct pcrf_session *session = line->first;

	if (!session || session->deadline_ms > now_ms)
		return NULL;
	take_up(session);
	return session;
}

/* An STR that went over a sound link has arrived, and is not repeated for lack of an answer. */
static void expire_requests(struct pcrf *pcrf, struct link *link, int64_t now_ms)
{
	struct pcrf_session *session;

	while ((session = overdue(&link->awaiting_aaa, now_ms))) {
		report_request(pcrf->report, RX_AA, "unanswered");
		on_aar_overdue(session, link);
		session_advance(session);
	}
	while ((session = overdue(&link->awaiting_sta, now_ms))) {
		report_request(pcrf->report, RX_SESSION_TERMINATION, "unanswered");
		on_ended(session);
		session_advance(session);
	}
}

void answers_expire(struct pcrf *pcrf)
{
	int64_t now_ms = clock_now_ms();
	struct pcrf_session *session;

	for (size_t i = 0; i < pcrf->link_count; i++)
		expire_requests(pcrf, &pcrf->links[i], now_ms);
	while ((session = overdue(&pcrf->resting, now_ms)))
		session_advance(session);
}
