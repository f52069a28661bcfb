#include "pcscf/pcrf/bearer.h"

#include <stdlib.h>
#include <string.h>

#include "pcscf/base/table.h"
#include "pcscf/pcrf/authorise.h"
#include "pcscf/sip/message/body.h"

enum {
	MAX_EARLY_DIALOGS = 8
};

/* One end's latest request of a kind, and the offer and answer that belong to it. */
struct exchange {
	enum {
		EXCHANGE_NONE,
		EXCHANGE_NEEDS_OFFER, /* an INVITE without one */
		EXCHANGE_NEEDS_ANSWER,
		EXCHANGE_OVER
	} state;
	uint32_t cseq;
	bool late;     /* the offer is in a response, the answer in PRACK or ACK */
	bool undoable; /* answered ahead of the final response */
	struct description *offer;
};

/* A dialog, early or confirmed. The arrays are indexed by whether the UE sent the request. */
struct leg {
	uint64_t tag; /* a hash of the callee's */
	struct exchange invites[2];
	struct exchange others[2]; /* UPDATE and PRACK */
	struct negotiation agreed;
	struct negotiation before; /* a re-INVITE that fails undoes what came since (RFC 6141) */
	struct leg *next;
};

struct bearer {
	struct pcrf_session *session;
	enum {
		BEARER_NEW, /* or restored */
		BEARER_EARLY,
		BEARER_CONFIRMED
	} state;
	uint64_t caller_tag;
	struct leg initial;        /* as each early dialog begins; in the end, the confirmed one */
	struct leg *early;         /* the early dialogs */
	bool tagged;               /* initial.tag is known; on a restored call it never is */
	const struct leg *granted; /* the early dialog that the PCRF heard of first */
	bool forked;               /* it has heard of another since */
};

struct bearer *bearer_new(struct pcrf_session *session)
{
	struct bearer *bearer = session ? calloc(1, sizeof *bearer) : NULL;

	if (bearer) {
		bearer->session = session;
		session_expect_media(session);
	}
	return bearer;
}

static void exchange_end(struct exchange *exchange)
{
	description_free(exchange->offer);
	exchange->offer = NULL;
	exchange->state = EXCHANGE_OVER;
}

static void leg_clear(struct leg *leg)
{
	for (size_t i = 0; i < 2; i++) {
		exchange_end(&leg->invites[i]);
		exchange_end(&leg->others[i]);
	}
	negotiation_free(&leg->agreed);
	negotiation_free(&leg->before);
}

/* The one to keep, if any, takes the place of the initial leg. */
static void drop_early_dialogs(struct bearer *bearer, const struct leg *keep)
{
	leg_clear(&bearer->initial);
	for (struct leg *leg = bearer->early, *next; leg; leg = next) {
		next = leg->next;
		if (leg == keep)
			bearer->initial = *leg;
		else
			leg_clear(leg);
		free(leg);
	}
	bearer->early = bearer->initial.next = NULL;
	bearer->granted = NULL;
}

void bearer_free(struct bearer *bearer)
{
	if (bearer)
		drop_early_dialogs(bearer, NULL);
	free(bearer);
}

static uint64_t hash_of(const char *tag)
{
	return table_hash(tag, strlen(tag));
}

/* An early dialog beyond the limit is followed only if it is the one that answers. */
static struct leg *early_dialog(struct bearer *bearer, uint64_t tag, bool answers)
{
	size_t count = 0;
	struct leg *leg;

	for (leg = bearer->early; leg; leg = leg->next, count++)
		if (leg->tag == tag)
			return leg;
	leg = count < MAX_EARLY_DIALOGS || answers ? malloc(sizeof *leg) : NULL;
	if (!leg)
		return NULL;
	*leg = bearer->initial;
	for (size_t i = 0; i < 2; i++)
		description_share(leg->invites[i].offer);
	leg->tag = tag;
	leg->next = bearer->early;
	return bearer->early = leg;
}

static bool is_acceptance(const struct message *message)
{
	return message->method == sip_method_invite && message->status / 100 == 2;
}

static struct leg *leg_of(struct bearer *bearer, const struct message *message)
{
	uint64_t from = hash_of(message->from_tag), to = hash_of(message->to_tag);
	uint64_t tag = from == bearer->caller_tag ? to : from;

	if (bearer->state == BEARER_EARLY)
		return *message->to_tag ? early_dialog(bearer, tag, is_acceptance(message)) : NULL;
	return !bearer->tagged || tag == bearer->initial.tag ? &bearer->initial : NULL;
}

static struct description *description_in(const struct message *message)
{
	struct body_part part;

	if (!message->body.len || !body_find(message, "application/sdp", &part))
		return NULL;
	return description_parse(part.content);
}

/* TS 29.214 A.3: the PCRF adds up the early dialogs until it is told which one remains. */
static bool authorise(struct bearer *bearer, const struct leg *leg)
{
	if (bearer->state == BEARER_EARLY && !bearer->granted)
		bearer->granted = leg;
	if (bearer->state == BEARER_EARLY && bearer->granted != leg)
		bearer->forked = true;
	return session_authorise(bearer->session, &leg->agreed, bearer->forked);
}

/* Only the call's first offer is put to the PCRF, so a later one can be rejected at no cost. */
static bool take_offer(struct bearer *bearer, struct exchange *exchange,
		       const struct message *message, bool from_ue)
{
	exchange->offer = description_in(message);
	if (!exchange->offer)
		return false;
	exchange->state = EXCHANGE_NEEDS_ANSWER;
	if (bearer->state != BEARER_EARLY || bearer->granted ||
	    message->method != sip_method_invite)
		return false;
	return session_authorise(bearer->session,
				 &(struct negotiation){ exchange->offer, NULL, from_ue }, false);
}

/* An answer in an unreliable response is only a preview, which may be repeated or changed. */
static bool take_answer(struct leg *leg, struct exchange *exchange, const struct message *message,
			bool from_ue)
{
	struct description *answer = description_in(message);
	bool news;

	if (!answer)
		return false;
	news = leg->agreed.offer != exchange->offer || leg->agreed.answer->digest != answer->digest;
	negotiation_free(&leg->agreed);
	leg->agreed = (struct negotiation){ description_share(exchange->offer), answer, !from_ue };
	exchange->undoable = message->status / 100 == 1 || message->method == sip_method_prack;
	if (message->status / 100 != 1 || message_has(message, H_RSEQ))
		exchange_end(exchange);
	return news;
}

/* False for a retransmission. */
static bool exchange_begin(struct exchange *exchange, const struct message *request)
{
	if (exchange->state != EXCHANGE_NONE && request->cseq <= exchange->cseq)
		return false;
	exchange_end(exchange);
	*exchange = (struct exchange){ EXCHANGE_OVER, .cseq = request->cseq };
	return true;
}

static bool on_invite(struct bearer *bearer, struct leg *leg, const struct message *invite,
		      bool from_ue)
{
	struct exchange *exchange = &leg->invites[from_ue];
	bool asked;

	if (!exchange_begin(exchange, invite))
		return false;
	negotiation_free(&leg->before);
	leg->before = negotiation_share(&leg->agreed);
	exchange->state = EXCHANGE_NEEDS_OFFER;
	asked = take_offer(bearer, exchange, invite, from_ue);
	exchange->late = !exchange->offer;
	return asked;
}

static bool on_request(struct bearer *bearer, struct leg *leg, const struct message *request,
		       bool from_ue)
{
	struct exchange *invite = &leg->invites[from_ue], *other = &leg->others[from_ue];
	bool answers = invite->late && invite->state == EXCHANGE_NEEDS_ANSWER;

	if (request->method == sip_method_invite)
		return on_invite(bearer, leg, request, from_ue);
	if (request->method == sip_method_ack)
		return answers && request->cseq == invite->cseq &&
		       take_answer(leg, invite, request, from_ue) && authorise(bearer, leg);
	if (!exchange_begin(other, request))
		return false;
	if (request->method == sip_method_prack && answers)
		return take_answer(leg, invite, request, from_ue) && authorise(bearer, leg);
	return take_offer(bearer, other, request, from_ue);
}

static bool roll_back(struct leg *leg)
{
	if (!leg->before.offer || leg->before.offer == leg->agreed.offer)
		return false;
	negotiation_free(&leg->agreed);
	leg->agreed = negotiation_share(&leg->before);
	return true;
}

static bool confirm(struct bearer *bearer, const struct leg *leg, bool news)
{
	news |= bearer->forked;
	drop_early_dialogs(bearer, leg);
	bearer->state = BEARER_CONFIRMED;
	bearer->tagged = true;
	bearer->forked = false;
	return news && bearer->initial.agreed.offer && authorise(bearer, &bearer->initial);
}

static bool on_response(struct bearer *bearer, struct leg *leg, const struct message *response,
			bool from_ue)
{
	bool to_invite = response->method == sip_method_invite;
	struct exchange *exchange = to_invite ? &leg->invites[!from_ue] : &leg->others[!from_ue];
	bool news = false, asked = false;

	if (response->cseq != exchange->cseq || exchange->state == EXCHANGE_NONE)
		return false;
	if (response->status >= 300) {
		news = to_invite && exchange->undoable && roll_back(leg);
		exchange_end(exchange);
	} else if (exchange->state == EXCHANGE_NEEDS_OFFER) {
		asked = take_offer(bearer, exchange, response, from_ue);
	} else if (exchange->state == EXCHANGE_NEEDS_ANSWER && !exchange->late) {
		news = take_answer(leg, exchange, response, from_ue);
	}

	if (response->status >= 200)
		exchange->undoable = false;
	if (response->status >= 200 && !exchange->late)
		exchange_end(exchange);
	if (bearer->state == BEARER_EARLY && is_acceptance(response))
		return confirm(bearer, leg, news) || asked;
	return news ? authorise(bearer, leg) : asked;
}

static bool can_carry_offer_or_answer(const struct message *message)
{
	return message->status != 100 &&
	       (message->method == sip_method_invite || message->method == sip_method_ack ||
		message->method == sip_method_prack || message->method == sip_method_update);
}

bool bearer_observe(struct bearer *bearer, const struct message *message, bool from_ue)
{
	struct leg *leg;

	if (!bearer || !can_carry_offer_or_answer(message) || !session_takes_media(bearer->session))
		return false;
	if (bearer->state == BEARER_NEW && message->method == sip_method_invite &&
	    !message->status && !*message->to_tag) {
		bearer->state = BEARER_EARLY;
		bearer->caller_tag = hash_of(message->from_tag);
		return on_invite(bearer, &bearer->initial, message, from_ue);
	}
	leg = leg_of(bearer, message);
	if (!leg)
		return false;
	return message->status ? on_response(bearer, leg, message, from_ue)
			       : on_request(bearer, leg, message, from_ue);
}
