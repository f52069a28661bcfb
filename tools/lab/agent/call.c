#include "tools/lab/agent/call.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/sip/message/body.h"
#include "tools/lab/agent/extensions.h"
#include "tools/lab/agent/leg.h"
#include "tools/lab/agent/repeater.h"
#include "tools/lab/agent/sdp.h"
#include "tools/lab/common/headers.h"

enum {
	/*
	 * A lab may have no bearer to give, and a phone gives up on an emergency call after 10 s.
	 */
	PRECONDITION_PATIENCE_MS = 4000
};

enum state {
	CALLING,
	CANCELLING,
	PREPARING, /* our reliable 183 awaits its PRACK, or the caller its resources */
	RINGING,
	ANSWERED, /* until the first ACK */
	ESTABLISHED,
	UPDATING,
	CLOSING,
};

struct call {
	struct agent *agent;
	struct call_config config;
	enum state state;
	struct flow flow; /* of the first INVITE */
	struct leg *leg;
	unsigned sdp_version;

	struct client_tx *outgoing;
	struct server_tx *incoming; /* while PREPARING or RINGING */
	struct message *ack;        /* for repeated 2xx */

	struct repeater
		unacknowledged; /* our 2xx to an INVITE, or a reliable provisional response */
	uint32_t invite_cseq;
	uint32_t rseq; /* of the latest reliable response; 0 if there was none */
	bool prack_due;
	bool answer_due; /* our 183 had the offer, so a description in its PRACK is the answer */
	bool answer_wanted;
	struct timer patience; /* runs while we wait for the caller's preconditions */

	struct call *prev, *next;
	char contact[];
};

static loop_handler on_unacknowledged;

static struct call *call_new(struct agent *agent, const struct flow *flow,
			     const struct call_config *config)
{
	size_t size = strlen(config->contact) + 1;
	struct call *call = calloc(1, sizeof *call + size);

	if (!call)
		return NULL;
	call->agent = agent;
	call->config = *config;
	call->config.contact = memcpy(call->contact, config->contact, size);
	call->flow = *flow;
	call->unacknowledged = (struct repeater){ .stack = agent->stack,
						  .gave_up = on_unacknowledged,
						  .arg = call };
	DL_PREPEND(agent->calls, call);
	return call;
}

void call_free(struct call *call)
{
	if (!call)
		return;
	DL_DELETE(call->agent->calls, call);
	if (call->outgoing)
		client_tx_abandon(call->outgoing);
	if (call->incoming)
		agent_reply(call->agent, call->incoming, 480);
	timer_stop(&call->patience);
	repeater_stop(&call->unacknowledged);
	message_free(call->ack);
	leg_free(call->leg);
	free(call);
}

void call_set_handlers(struct call *call, const struct call_handlers *handlers)
{
	call->config.handlers = handlers;
}

struct call *call_find(const struct agent *agent, const struct message *message)
{
	struct call *call = agent->calls;

	while (call && !leg_owns(call->leg, message))
		call = call->next;
	return call;
}

static void end(struct call *call, enum call_end how, const struct message *response, int error)
{
	call->config.handlers->ended(call->config.arg, how, response, error);
}

static struct flow next_flow(const struct call *call)
{
	return call->config.pinned ? *call->config.pinned : leg_flow(call->leg, call->agent->stack);
}

static struct addr media_address(const struct call *call)
{
	return addr_with_port(&call->flow.local, call->agent->media_port);
}

static void add_contact(const struct call *call, struct message *message)
{
	message_set(message, H_CONTACT, "%s", call->contact);
	message_set(message, H_ALLOW, ALLOWED_METHODS);
}

static void send_ack(struct call *call)
{
	struct flow flow = next_flow(call);

	if (call->ack)
		stack_send(call->agent->stack, call->ack, &flow);
}

static void acknowledge(struct call *call, const struct message *response)
{
	message_free(call->ack);
	call->ack = leg_ack(call->leg, response);
	send_ack(call);
}

static void on_first_final(struct call *call, const struct message *response, int error)
{
	bool unwanted = call->state == CANCELLING;

	if (!response || response->status >= 300) {
		end(call, response ? CALL_REFUSED : CALL_BROKEN, response, error);
		return;
	}
	call->leg = leg_new_client(response, &call->flow);
	call->state = ESTABLISHED;
	if (call->leg)
		acknowledge(call, response);
	if (!call->leg || (unwanted && call_hang_up(call)))
		end(call, CALL_BROKEN, NULL, -ENOMEM);
	else if (!unwanted)
		call->config.handlers->established(call->config.arg, response);
}

static void on_update_final(struct call *call, const struct message *response, int error)
{
	call->state = ESTABLISHED;
	if (response && response->status < 300) {
		leg_retarget(call->leg, response);
		acknowledge(call, response);
	}
	call->config.handlers->updated(call->config.arg, response, error);
}

static void on_response(void *arg, struct message *response, int error)
{
	struct call *call = arg;

	if (response && response->status < 200)
		return;
	call->outgoing = NULL;
	if (call->state == CLOSING)
		end(call, response && response->status < 300 ? CALL_HUNG_UP : CALL_BROKEN, response,
		    error);
	else if (call->state == UPDATING)
		on_update_final(call, response, error);
	else
		on_first_final(call, response, error);
}

static int send_request(struct call *call, struct message *request, const struct flow *flow,
			enum state state)
{
	call->outgoing = agent_send(call->agent, request, flow, on_response, call);
	if (!call->outgoing)
		return -ENOMEM;
	call->state = state;
	return 0;
}

static int send_invite(struct call *call, struct message *invite, const struct flow *flow,
		       enum state state)
{
	struct addr media = media_address(call);
	struct buf sdp = { 0 };

	if (!invite)
		return -ENOMEM;
	add_contact(call, invite);
	sdp_write_offer(&sdp, &media, ++call->sdp_version);
	if (call->config.wrap_offer)
		call->config.wrap_offer(call->config.arg, invite, buf_str(&sdp));
	else
		message_set_body(invite, SDP_TYPE, buf_str(&sdp));
	buf_free(&sdp);
	return send_request(call, invite, flow, state);
}

struct call *call_make(struct agent *agent, struct message *invite, const struct flow *flow,
		       const struct call_config *config)
{
	struct call *call = call_new(agent, flow, config);

	if (!call) {
		message_free(invite);
	} else if (send_invite(call, invite, flow, CALLING)) {
		call_free(call);
		return NULL;
	}
	return call;
}

int call_update(struct call *call)
{
	if (call->state != ESTABLISHED)
		return -EINVAL;
	struct flow flow = next_flow(call);

	return send_invite(call, leg_request(call->leg, "INVITE"), &flow, UPDATING);
}

int call_hang_up(struct call *call)
{
	if (call->state == CALLING) {
		call->state = CANCELLING;
		client_tx_cancel(call->outgoing, NULL);
		return 0;
	}
	if (call->state != ESTABLISHED)
		return -EINVAL;
	struct flow flow = next_flow(call);

	return send_request(call, leg_request(call->leg, "BYE"), &flow, CLOSING);
}

static void send_last_bye(struct agent *agent, struct leg *leg, const struct flow *flow)
{
	agent_send(agent, leg_request(leg, "BYE"), flow, ignore_response, NULL);
}

/* A 2xx from a second fork makes a call that nobody wants (RFC 3261 13.2.2.4). */
void call_on_further_2xx(struct agent *agent, const struct message *response)
{
	struct call *call = call_find(agent, response);
	struct leg *leg = call ? NULL : leg_new_client(response, &response->source);
	struct message *ack = leg ? leg_ack(leg, response) : NULL;

	if (call) {
		send_ack(call);
	} else if (ack) {
		stack_send(agent->stack, ack, &response->source);
		send_last_bye(agent, leg, &response->source);
	}
	message_free(ack);
	leg_free(leg);
}

static struct message *response_new(const struct call *call, const struct message *request,
				    unsigned status)
{
	struct message *response = message_new_response(request, status, NULL);

	if (response) {
		fields_copy(response, request, H_RECORD_ROUTE);
		add_contact(call, response);
	}
	return response;
}

/* The answer to the request's offer; or an offer, for an INVITE that has none. */
static int write_description(struct call *call, const struct message *request, struct buf *sdp)
{
	struct addr media = media_address(call);
	struct body_part offer;

	if (body_find(request, SDP_TYPE, &offer))
		return sdp_write_answer(sdp, offer.content, &media, call->sdp_version + 1);
	if (request->method == sip_method_invite)
		sdp_write_offer(sdp, &media, call->sdp_version + 1);
	return 0;
}

static bool is_acceptable(struct call *call, const struct message *request)
{
	struct buf sdp = { 0 };
	int rc = write_description(call, request, &sdp);

	buf_free(&sdp);
	return rc == 0;
}

static void describe(struct call *call, struct message *response, const struct message *request)
{
	struct buf sdp = { 0 };

	if (response && write_description(call, request, &sdp) == 0 && sdp.len) {
		message_set_body(response, SDP_TYPE, buf_str(&sdp));
		call->sdp_version++;
	}
	buf_free(&sdp);
}

static void respond_until_acknowledged(struct call *call, struct server_tx *tx,
				       struct message *response)
{
	const struct flow *flow = &server_tx_request(tx)->reply_to;

	agent_decorate(call->agent, response, flow);
	if (response)
		repeater_start(&call->unacknowledged, response, flow);
	server_tx_respond(tx, response);
}

/* For an INVITE or an UPDATE. */
static void accept_session(struct call *call, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);
	struct message *response = response_new(call, request, 200);

	if (tx != call->incoming || !call->rseq) /* or else the 183 had the description */
		describe(call, response, request);
	if (response)
		extension_accept_timer(response, request);
	if (request->method == sip_method_invite)
		respond_until_acknowledged(call, tx, response);
	else
		agent_respond(call->agent, tx, response);
}

static void refuse_incoming(struct call *call, unsigned status)
{
	if (call->incoming)
		agent_reply(call->agent, call->incoming, status);
	call->incoming = NULL;
}

static void on_unacknowledged(void *arg)
{
	struct call *call = arg;
	struct flow flow = next_flow(call);

	if (call->incoming)
		refuse_incoming(call, 500); /* RFC 3262 3 */
	else
		send_last_bye(call->agent, call->leg, &flow);
	end(call, CALL_BROKEN, NULL, -ETIMEDOUT);
}

static void respond_reliably(struct call *call, struct message *response)
{
	message_add(response, H_REQUIRE, "100rel");
	message_add(response, H_RSEQ, "%u", ++call->rseq);
	call->prack_due = true;
	respond_until_acknowledged(call, call->incoming, response);
}

static void ring(struct call *call, struct message *ringing)
{
	call->state = RINGING;
	if (ringing && message_has_item(server_tx_request(call->incoming), H_REQUIRE, "100rel"))
		respond_reliably(call, ringing);
	else if (ringing)
		agent_respond(call->agent, call->incoming, ringing);
	if (call->answer_wanted)
		call_answer(call);
}

static void ring_if_ready(void *arg)
{
	struct call *call = arg;

	if (call->state == PREPARING && !call->prack_due && !timer_running(&call->patience))
		ring(call, response_new(call, server_tx_request(call->incoming), 180));
}

/* Without a reliable response the caller gets no answer to its offer, and so cannot get ready. */
static bool must_wait_for_caller(const struct message *invite)
{
	struct body_part offer;

	return extension_offered(invite, "precondition") && extension_offered(invite, "100rel") &&
	       body_find(invite, SDP_TYPE, &offer) && !sdp_offer_is_ready(offer.content);
}

/* RFC 3312 6: the session is negotiated before anyone is rung. */
static void prepare(struct call *call, struct message *progress, bool wait_for_caller)
{
	const struct message *invite = server_tx_request(call->incoming);
	struct body_part offer;

	call->state = PREPARING;
	call->invite_cseq = invite->cseq;
	call->answer_due = !body_find(invite, SDP_TYPE, &offer);
	if (wait_for_caller) {
		message_add(progress, H_REQUIRE, "precondition");
		timer_start(&call->patience, PRECONDITION_PATIENCE_MS, ring_if_ready, call);
	}
	describe(call, progress, invite);
	respond_reliably(call, progress);
}

static void on_cancel(void *arg)
{
	refuse_incoming(arg, 487);
	end(arg, CALL_CANCELLED, NULL, 0);
}

struct call *call_take(struct agent *agent, struct server_tx *tx, const struct call_config *config)
{
	const struct message *invite = server_tx_request(tx);
	struct call *call = call_new(agent, &invite->source, config);
	bool wait_for_caller = must_wait_for_caller(invite);
	bool reliable = wait_for_caller || message_has_item(invite, H_REQUIRE, "100rel");
	struct message *first = call ? response_new(call, invite, reliable ? 183 : 180) : NULL;

	if (first)
		call->leg = leg_new_server(invite, first);
	if (!first || !call->leg || !is_acceptable(call, invite)) {
		agent_reply(agent, tx, first && call->leg ? 488 : 500);
		message_free(first);
		call_free(call);
		return NULL;
	}
	call->incoming = tx;
	server_tx_on_cancel(tx, on_cancel, call);
	if (reliable)
		prepare(call, first, wait_for_caller);
	else
		ring(call, first);
	return call;
}

int call_answer(struct call *call)
{
	if (!call->incoming)
		return -EINVAL;
	call->answer_wanted = true;
	if (call->state == RINGING) {
		accept_session(call, call->incoming);
		call->incoming = NULL;
		call->state = ANSWERED;
	}
	return 0;
}

void call_on_ack(struct call *call, const struct message *ack)
{
	const struct message *answer = call->unacknowledged.response;

	if (!answer || call->incoming || ack->cseq != answer->cseq)
		return;
	repeater_stop(&call->unacknowledged);
	if (call->state == ANSWERED) {
		call->state = ESTABLISHED;
		call->config.handlers->established(call->config.arg, NULL);
	}
}

static bool next_number_is(struct str *rest, uint32_t expected)
{
	struct str word;
	uint64_t number;

	return str_next_item(rest, ' ', &word) && str_to_number(word, UINT32_MAX, &number) == 0 &&
	       number == expected;
}

static bool is_awaited_prack(const struct call *call, const struct message *prack)
{
	struct str rack = message_value(prack, H_RACK);

	return call->prack_due && next_number_is(&rack, call->rseq) &&
	       next_number_is(&rack, call->invite_cseq) && str_equal(str_trim(rack), "INVITE");
}

/* RFC 3262 3 leaves no way to refuse an offer in it. */
static void accept_prack(struct call *call, struct server_tx *tx)
{
	const struct message *prack = server_tx_request(tx);
	struct message *response = message_new_response(prack, 200, NULL);

	if (!call->answer_due)
		describe(call, response, prack);
	call->prack_due = call->answer_due = false;
	if (call->incoming) /* or else our 2xx has taken the place of what it acknowledges */
		repeater_stop(&call->unacknowledged);
	agent_respond(call->agent, tx, response);
}

static void negotiate(struct call *call, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);
	struct body_part offer;

	if (body_find(request, SDP_TYPE, &offer) && sdp_offer_is_ready(offer.content))
		timer_stop(&call->patience);
	if (request->method == sip_method_prack) {
		accept_prack(call, tx);
	} else {
		leg_retarget(call->leg, request);
		accept_session(call, tx);
	}
	ring_if_ready(call);
}

/* 0 if the request is to be accepted. */
static unsigned objection(struct call *call, const struct message *request)
{
	if (!leg_admit(call->leg, request))
		return 500;
	switch (request->method) {
	case sip_method_invite:
		if (call->state == UPDATING || call->incoming)
			return call->state == UPDATING ? 491 : 500; /* RFC 3261 14.2 */
		return is_acceptable(call, request) ? 0 : 488;
	case sip_method_update:
		return is_acceptable(call, request) ? 0 : 488;
	case sip_method_prack:
		return is_awaited_prack(call, request) ? 0 : 481;
	case sip_method_bye:
	case sip_method_info:
	case sip_method_message:
	case sip_method_options:
		return 0;
	default:
		return 405;
	}
}

void call_on_request(struct call *call, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);
	sip_method_t method = request->method;
	unsigned status = objection(call, request);

	if (!status && call->config.handlers->informed)
		call->config.handlers->informed(call->config.arg, request);
	if (!status && (method == sip_method_invite || method == sip_method_update ||
			method == sip_method_prack)) {
		negotiate(call, tx);
		return;
	}
	agent_reply(call->agent, tx, status ? status : 200);
	if (!status && method == sip_method_bye) {
		refuse_incoming(call, 487);
		end(call, CALL_LEFT, NULL, 0);
	}
}
