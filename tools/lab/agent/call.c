#include "tools/lab/agent/call.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/sip/body.h"
#include "tools/lab/agent/leg.h"
#include "tools/lab/agent/sdp.h"
#include "tools/lab/common/headers.h"

enum state {
	CALLING,
	CANCELLING,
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
	struct server_tx *incoming; /* while RINGING */
	struct message *ack;        /* for repeated 2xx */

	/* Our 2xx to an INVITE, which we repeat until its ACK (RFC 3261 13.3.1.4). */
	struct message *answer;
	struct flow answer_flow;
	struct timer timer;
	unsigned interval_ms;
	int64_t deadline_ms;

	struct call *prev, *next;
	char contact[];
};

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
	timer_stop(&call->timer);
	message_free(call->answer);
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

static void repeat_answer(void *arg)
{
	struct call *call = arg;

	if (clock_now_ms() >= call->deadline_ms) {
		struct flow flow = next_flow(call);

		send_last_bye(call->agent, call->leg, &flow);
		end(call, CALL_BROKEN, NULL, -ETIMEDOUT);
		return;
	}
	stack_send(call->agent->stack, call->answer, &call->answer_flow);
	call->interval_ms = MIN(2 * call->interval_ms, 8 * stack_default_limits.t1_ms);
	timer_start(&call->timer, call->interval_ms, repeat_answer, call);
}

static void await_ack(struct call *call, struct message *response, const struct flow *flow)
{
	message_free(call->answer);
	call->answer = message_copy(response);
	call->answer_flow = *flow;
	call->interval_ms = stack_default_limits.t1_ms;
	call->deadline_ms = clock_now_ms() + INT64_C(64) * call->interval_ms;
	timer_stop(&call->timer);
	if (call->answer)
		timer_start(&call->timer, call->interval_ms, repeat_answer, call);
}

static void accept_session(struct call *call, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);
	struct message *response = response_new(call, request, 200);
	struct buf sdp = { 0 };

	if (response && write_description(call, request, &sdp) == 0 && sdp.len) {
		message_set_body(response, SDP_TYPE, buf_str(&sdp));
		call->sdp_version++;
	}
	buf_free(&sdp);
	agent_decorate(call->agent, response, &request->reply_to);
	if (response && request->method == sip_method_invite)
		await_ack(call, response, &request->reply_to);
	server_tx_respond(tx, response);
}

static void stop_ringing(struct call *call)
{
	if (call->incoming)
		agent_reply(call->agent, call->incoming, 487);
	call->incoming = NULL;
}

static void on_cancel(void *arg)
{
	stop_ringing(arg);
	end(arg, CALL_CANCELLED, NULL, 0);
}

struct call *call_take(struct agent *agent, struct server_tx *tx, const struct call_config *config)
{
	const struct message *invite = server_tx_request(tx);
	struct call *call = call_new(agent, &invite->source, config);
	struct message *ringing = call ? response_new(call, invite, 180) : NULL;

	if (ringing)
		call->leg = leg_new_server(invite, ringing);
	if (!ringing || !call->leg || !is_acceptable(call, invite)) {
		agent_reply(agent, tx, ringing && call->leg ? 488 : 500);
		message_free(ringing);
		call_free(call);
		return NULL;
	}
	call->state = RINGING;
	call->incoming = tx;
	server_tx_on_cancel(tx, on_cancel, call);
	agent_respond(agent, tx, ringing);
	return call;
}

int call_answer(struct call *call)
{
	if (call->state != RINGING)
		return -EINVAL;
	accept_session(call, call->incoming);
	call->incoming = NULL;
	call->state = ANSWERED;
	return 0;
}

void call_on_ack(struct call *call, const struct message *ack)
{
	if (!call->answer || ack->cseq != call->answer->cseq)
		return;
	timer_stop(&call->timer);
	message_free(call->answer);
	call->answer = NULL;
	if (call->state == ANSWERED) {
		call->state = ESTABLISHED;
		call->config.handlers->established(call->config.arg, NULL);
	}
}

/* 0 if the request is to be accepted. */
static unsigned objection(struct call *call, const struct message *request)
{
	if (!leg_admit(call->leg, request))
		return 500;
	switch (request->method) {
	case sip_method_invite:
		if (call->state == UPDATING || call->state == RINGING)
			return call->state == UPDATING ? 491 : 500; /* RFC 3261 14.2 */
		return is_acceptable(call, request) ? 0 : 488;
	case sip_method_update:
		return is_acceptable(call, request) ? 0 : 488;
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
	if (!status && (method == sip_method_invite || method == sip_method_update)) {
		leg_retarget(call->leg, request);
		accept_session(call, tx);
		return;
	}
	agent_reply(call->agent, tx, status ? status : 200);
	if (!status && method == sip_method_bye) {
		stop_ringing(call);
		end(call, CALL_LEFT, NULL, 0);
	}
}
