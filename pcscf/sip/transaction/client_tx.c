/* The states of RFC 3261 17.1, with the Accepted state of RFC 6026. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/random.h"
#include "pcscf/sip/message/syntax.h"
#include "pcscf/sip/transaction/client_tx_private.h"
#include "pcscf/sip/transport/connection.h"
#include "pcscf/sip/transport/listener.h"

/* Beyond RFC 3261 17.1.3, a response must come from the address and side that we sent to. */
static struct key key_for(const char *branch, const struct message *message,
			  const struct flow *flow)
{
	struct addr peer = addr_with_port(&flow->remote, flow->side);

	return KEY(str_of(branch), str_of(message->method_name), str_of(message->call_id),
		   BYTES(message->cseq), BYTES(peer));
}

void client_tx_drop(struct client_tx *tx)
{
	key_table_remove(&tx->stack->clients, &tx->keyed);
	client_transport_shelter(tx);
	retransmit_free(&tx->request);
	free(tx->tls_name);
	free(tx->reason);
	free(tx);
}

void client_txs_free(struct stack *stack)
{
	while (stack->clients.entries)
		client_tx_drop(key_table_oldest(&stack->clients));
	key_table_free(&stack->clients);
}

static void report_last(struct client_tx *tx, struct message *response, int error)
{
	client_tx_handler *handler = tx->handler;

	tx->handler = NULL;
	if (handler)
		handler(tx->arg, response, error);
}

static void terminate(void *arg)
{
	report_last(arg, NULL, 0);
	client_tx_drop(arg);
}

static void linger(struct client_tx *tx, unsigned ms)
{
	client_transport_shelter(tx);
	timer_start(&tx->request.timer, ms, terminate, tx);
}

/* An INVITE may yet be answered, and must then be undone. */
static void give_up(struct client_tx *tx, int error)
{
	client_tx_handler *handler = tx->handler;

	client_tx_abandon(tx);
	if (handler)
		handler(tx->arg, NULL, error);
}

static void on_timeout(void *arg)
{
	give_up(arg, -ETIMEDOUT);
}

/* Timers A and B, or E and F. */
static void on_timer(void *arg)
{
	struct client_tx *tx = arg;
	unsigned ceiling = tx->invite ? timer_64t1(tx->stack) : timer_t2(tx->stack);

	if (!retransmit_again(&tx->request, ceiling, on_timer, tx))
		on_timeout(tx);
	else if (tx->flow.transport == TRANSPORT_UDP)
		client_transport_send(tx);
	else if (tx->prefers_tcp && tx->connection && !connection_is_open(tx->connection))
		connection_close(tx->connection, -ETIMEDOUT); /* a peer that drops SYNs */
}

void client_tx_launch(struct client_tx *tx)
{
	if (tx->error) {
		client_tx_fail_soon(tx, tx->error);
		return;
	}
	retransmit_start(&tx->request, timer_t1(tx->stack), timer_64t1(tx->stack), on_timer, tx);
	client_transport_send(tx);
}

static void on_error(void *arg)
{
	struct client_tx *tx = arg;
	int error = tx->error;

	tx->error = 0;
	if (tx->state == CLIENT_CALLING && tx->request.bytes.len && client_transport_recover(tx))
		client_tx_launch(tx);
	else
		give_up(tx, error);
}

void client_tx_fail_soon(struct client_tx *tx, int error)
{
	client_transport_shelter(tx);
	tx->error = error;
	timer_start(&tx->request.timer, 0, on_error, tx);
}

struct client_tx *client_tx_new(struct stack *stack, const struct message *request,
				const struct flow *flow, const struct branch *branch)
{
	struct client_tx *tx = calloc(1, sizeof *tx);
	struct str bytes;

	if (!tx || key_table_add(&stack->clients, &tx->keyed,
				 key_for(branch_text(branch).s, request, flow))) {
		free(tx);
		return NULL;
	}
	tx->stack = stack;
	tx->branch = *branch;
	tx->flow = *flow;
	tx->invite = request->method == sip_method_invite;
	tx->in_dialog = *request->to_tag;
	tx->record_routes = message_count_items(request, H_RECORD_ROUTE);
	tx->error = stack_print(stack, request, &bytes);
	if (!tx->error)
		tx->error = retransmit_keep(&tx->request, bytes);
	return tx;
}

struct client_tx *client_tx_start_with(struct stack *stack, struct message *request,
				       const struct flow *flow,
				       const struct client_tx_options *options,
				       client_tx_handler *handler, void *arg)
{
	struct branch branch = { random_u64(), options->loop_mark };
	struct client_tx *tx;

	if (!request)
		return NULL;
	via_push(stack, request, flow, &branch);
	tx = client_tx_new(stack, request, flow, &branch);
	if (tx) {
		tx->handler = handler;
		tx->arg = arg;
		tx->hold_after_2xx = options->hold_after_2xx;
		if (options->tls_name && flow->transport == TRANSPORT_TLS &&
		    !(tx->tls_name = strdup(options->tls_name)))
			tx->error = -ENOMEM;
		client_transport_choose(tx, request);
		client_tx_launch(tx);
	}
	message_free(request);
	return tx;
}

struct client_tx *client_tx_start(struct stack *stack, struct message *request,
				  const struct flow *flow, client_tx_handler *handler, void *arg)
{
	return client_tx_start_with(stack, request, flow, &(struct client_tx_options){ 0 }, handler,
				    arg);
}

void client_tx_fire(struct stack *stack, struct message *request, const struct flow *flow)
{
	client_tx_start(stack, request, flow, NULL, NULL);
}

/* RFC 3261 9.1: not before a provisional response, and then the INVITE has 64*T1 to end. */
static void cancel_if_due(struct client_tx *tx)
{
	if (!tx->cancel_wanted || tx->cancel_sent || tx->state != CLIENT_PROCEEDING)
		return;
	tx->cancel_sent = true;
	client_send_cancel(tx);
	timer_start(&tx->request.timer, timer_64t1(tx->stack),
		    tx->abandoned ? terminate : on_timeout, tx);
}

void client_tx_cancel(struct client_tx *tx, const char *reason)
{
	if (!tx->invite)
		return;
	if (reason && !tx->reason && !has_line_break(str_of(reason)))
		tx->reason = strdup(reason);
	tx->cancel_wanted = true;
	cancel_if_due(tx);
}

/* The request is not repeated: that could start a call which nobody is waiting for. */
void client_tx_abandon_for(struct client_tx *tx, const char *reason)
{
	tx->handler = NULL;
	tx->abandoned = true;
	if (tx->state <= CLIENT_PROCEEDING)
		linger(tx, tx->invite ? timer_64t1(tx->stack) : timer_t4(tx->stack));
	client_tx_cancel(tx, reason);
}

void client_tx_abandon(struct client_tx *tx)
{
	client_tx_abandon_for(tx, NULL);
}

static void take_provisional(struct client_tx *tx, struct message *response)
{
	if (tx->state > CLIENT_PROCEEDING)
		return;
	/* An error that is still to be reported keeps the timer. */
	if (tx->invite && tx->state == CLIENT_CALLING && !tx->abandoned && !tx->error)
		timer_stop(&tx->request.timer);
	tx->request.interval_ms = timer_t2(tx->stack);
	tx->state = CLIENT_PROCEEDING;
	tx->rang |= response->status > 100;
	/* A core server that is lost before it has found a callee is worth replacing at once. */
	if (tx->rang || !tx->connection || tx->flow.side == SIDE_ACCESS)
		client_transport_shelter(tx);
	cancel_if_due(tx);
	if (tx->handler)
		tx->handler(tx->arg, response, 0);
}

static void take_2xx(struct client_tx *tx, struct message *response)
{
	struct stack *stack = tx->stack;
	bool first = tx->state != CLIENT_ACCEPTED;

	if (first)
		linger(tx, timer_64t1(stack));
	tx->state = CLIENT_ACCEPTED;
	if (tx->handler && tx->hold_after_2xx)
		tx->handler(tx->arg, response, 0);
	else if (tx->handler)
		report_last(tx, response, 0);
	else if (!tx->abandoned && stack->further_2xx)
		stack->further_2xx(stack->further_2xx_arg, response);

	if (tx->abandoned)
		client_tx_hang_up(tx, response);
	else
		retransmit_keep(&tx->request, (struct str){ 0 });
}

static void take_final(struct client_tx *tx, struct message *response)
{
	unsigned wait_ms = tx->invite ? timer_64t1(tx->stack) : timer_t4(tx->stack);

	if (tx->state == CLIENT_COMPLETED && tx->request.bytes.len)
		stack_write(tx->stack, &tx->flow, tx->request.bytes);
	if (tx->state > CLIENT_PROCEEDING)
		return;
	tx->state = CLIENT_COMPLETED;
	linger(tx, tx->flow.transport == TRANSPORT_UDP ? wait_ms : 0);
	if (tx->invite)
		client_send_ack(tx, response);
	else
		retransmit_keep(&tx->request, (struct str){ 0 });
	report_last(tx, response, 0);
}

void client_tx_receive(struct stack *stack, struct message *response)
{
	struct client_tx *tx = key_table_find(
		&stack->clients, key_for(response->via->v_branch, response, &response->source));

	/* What was sent under TLS or IPsec is not answered in the clear. */
	if (!tx || listener_is_downgrade(stack->transports, &tx->flow, &response->source)) {
		stack->counts.stray_responses++;
		return;
	}
	message_pop(response, H_VIA);
	if (response->status < 200)
		take_provisional(tx, response);
	else if (!tx->invite || response->status >= 300)
		take_final(tx, response);
	else if (tx->state == CLIENT_COMPLETED)
		client_tx_hang_up(tx, response); /* a fork that answered after all had failed */
	else
		take_2xx(tx, response);
}
