/*
 * The requests that follow from an INVITE of ours: CANCEL, ACK, and the BYE for an unwanted answer.
 * They are rare, so the INVITE is kept as bytes and read again.
 */
#include "pcscf/sip/transaction/client_tx_private.h"
#include "pcscf/sip/transaction/delivery.h"
#include "pcscf/sip/transaction/route_set.h"

enum {
	/* More than the requests of any early dialog; a gap is allowed (RFC 3261 12.2.2). */
	EARLY_CSEQ_GAP = 100
};

/* A request with the From and Call-ID of one message and the To of another. */
static struct message *sequel(const char *method, uint32_t cseq, const char *uri,
			      const struct message *from, const struct message *to)
{
	struct message *request = message_new_request(
		&(struct request_parts){ .method = method, .uri = uri, .cseq = cseq });
	static const enum header taken[] = { H_FROM, H_TO, H_CALL_ID };

	for (size_t i = 0; request && i < ARRAY_SIZE(taken); i++)
		message_replace(request, message_field(request, taken[i]),
				message_value(taken[i] == H_TO ? to : from, taken[i]));
	return request;
}

/* RFC 3261 9.1 and 17.1.1.3. response is NULL for a CANCEL. */
static struct message *beside_invite(const struct client_tx *tx, const char *method,
				     const struct message *response)
{
	struct message *request = NULL;
	struct message *invite;

	if (message_parse(&invite, tx->request.bytes, NULL))
		return NULL;
	request = sequel(method, invite->cseq, invite->uri, invite, response ? response : invite);
	if (request)
		message_copy_fields(request, invite, H_ROUTE);
	message_free(invite);
	return request;
}

static void add_reason(const struct client_tx *tx, struct message *request)
{
	if (request && tx->reason)
		message_add_value(request, H_REASON, str_of(tx->reason));
}

void client_send_cancel(struct client_tx *tx)
{
	struct message *cancel = beside_invite(tx, "CANCEL", NULL);
	struct client_tx_options options = { tx->way, .patience_ms = client_tx_patience(tx->stack,
											tx->way) };
	struct client_tx *cancelling;

	if (!cancel)
		return;
	add_reason(tx, cancel);
	via_push(tx->stack, cancel, &tx->flow, &tx->branch);
	cancelling = client_tx_new(tx->stack, cancel, &tx->flow, &tx->branch);
	if (cancelling)
		client_tx_launch(cancelling, cancel, &options);
	message_free(cancel);
}

void client_repeat_ack(struct client_tx *tx)
{
	if (tx->way)
		delivery_post(tx->stack,
			      &(struct delivery_order){ tx->request.bytes, .way = tx->way });
	else
		stack_write(tx->stack, &tx->flow, tx->request.bytes);
}

void client_send_ack(struct client_tx *tx, const struct message *response)
{
	struct message *ack = beside_invite(tx, "ACK", response);
	struct str bytes = { 0 };

	if (ack)
		via_push(tx->stack, ack, &tx->flow, &tx->branch);
	if (stack_send_by(tx->stack, ack, &tx->flow, tx->way) ||
	    stack_print(tx->stack, ack, &bytes))
		bytes.len = 0;
	retransmit_keep(&tx->request, bytes);
	message_free(ack);
}

/* Within the dialog that the response has made, as if we were the caller. */
static struct message *in_new_dialog(const struct client_tx *tx, const struct message *response,
				     const char *method, uint32_t cseq, struct flow *next_hop)
{
	struct str target = route_target(response);
	struct message *request = sequel(method, cseq, "sip:", response, response);
	struct buf routes = { 0 };

	if (!request)
		return NULL;
	if (tx->flow.side == SIDE_CORE)
		route_set_of_response(&routes, response,
				      route_count_added(response, tx->record_routes));
	*next_hop = route_next_hop(tx->stack, buf_str(&routes), target, &tx->flow);
	route_apply(request, buf_str(&routes), target, next_hop);
	buf_free(&routes);
	return request;
}

/* A late answer to a re-INVITE is only acknowledged: the call is not ours to end. */
void client_tx_hang_up(struct client_tx *tx, const struct message *response)
{
	uint32_t cseq = response->cseq + (tx->rang ? EARLY_CSEQ_GAP : 1);
	struct flow flow = tx->flow;
	struct message *request =
		tx->in_dialog ? beside_invite(tx, "ACK", response)
			      : in_new_dialog(tx, response, "ACK", response->cseq, &flow);

	stack_send_by(tx->stack, request, &flow, tx->way);
	message_free(request);
	if (tx->in_dialog || !tag_set_add(&tx->hung_up, response->to_tag))
		return;
	request = in_new_dialog(tx, response, "BYE", cseq, &flow);
	add_reason(tx, request);
	client_tx_fire(tx->stack, request, &flow, tx->way);
}
