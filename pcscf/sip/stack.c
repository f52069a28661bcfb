/* The stack's life, and the way out of it. */
#include <errno.h>
#include <stdlib.h>

#include "pcscf/base/random.h"
#include "pcscf/sip/client_tx.h"
#include "pcscf/sip/connection.h"
#include "pcscf/sip/resolver.h"
#include "pcscf/sip/server_tx.h"
#include "pcscf/sip/tls.h"
#include "pcscf/sip/udp.h"
#include "pcscf/sip/via.h"

const struct stack_limits stack_default_limits = {
	.message_size = 65536,
	.header_count = 256,
	.connections = 10000,
	.connections_per_source = 64,
	.idle_timeout_s = 3900,
	.partial_timeout_s = 10,
	.transactions = 1000000,
	.t1_ms = 500,
	.tcp_above = 1300,
};

struct stack *stack_new(const struct stack_handlers *handlers, void *arg)
{
	struct stack *stack = calloc(1, sizeof *stack);

	if (!stack)
		return NULL;
	stack->handlers = *handlers;
	stack->arg = arg;
	stack->batch = udp_batch_new();
	stack->connections = connections_new();
	stack->resolver = resolver_new();
	if (!stack->batch || !stack->connections || !stack->resolver) {
		stack_free(stack);
		return NULL;
	}
	stack_set_limits(stack, &stack_default_limits);
	return stack;
}

void stack_free(struct stack *stack)
{
	if (!stack)
		return;
	client_txs_free(stack);
	server_txs_free(stack);
	connections_free(stack->connections);
	while (stack->listeners)
		listener_free(stack->listeners);
	resolver_free(stack->resolver);
	tls_context_release(stack->tls);
	udp_batch_free(stack->batch);
	buf_free(&stack->printed);
	free(stack);
}

void stack_set_limits(struct stack *stack, const struct stack_limits *limits)
{
	stack->limits = *limits;
	if (!limits->t1_ms)
		stack->limits.t1_ms = stack_default_limits.t1_ms;
	connections_set_limit(stack->connections, limits->connections);
}

int stack_set_tls(struct stack *stack, const struct tls_files *files, struct error *err)
{
	struct tls_context *context;
	int rc = tls_context_new(&context, files, err);

	if (rc)
		return rc;
	tls_context_release(stack->tls);
	stack->tls = context;
	return 0;
}

void stack_on_further_2xx(struct stack *stack, void (*handler)(void *arg, struct message *response),
			  void *arg)
{
	stack->further_2xx = handler;
	stack->further_2xx_arg = arg;
}

struct stack_counts stack_counts(const struct stack *stack)
{
	struct stack_counts counts = stack->counts;

	counts.connections = connections_count(stack->connections);
	counts.transactions = stack->servers.index.count + stack->clients.index.count;
	return counts;
}

unsigned stack_backlog_ms(const struct stack *stack)
{
	return stack->backlog_ms;
}

bool stack_may_answer(const struct stack *stack, const struct flow *source)
{
	return !stack->handlers.may_answer || stack->handlers.may_answer(stack->arg, source);
}

void stack_trace(const struct stack *stack, const struct flow *flow, bool sent, struct str bytes)
{
	if (stack->handlers.trace)
		stack->handlers.trace(stack->arg, flow, sent, bytes);
}

int stack_print(struct stack *stack, const struct message *message, struct str *bytes)
{
	int rc;

	buf_clear(&stack->printed);
	rc = message ? message_print(message, &stack->printed) : -ENOMEM;
	*bytes = buf_str(&stack->printed);
	return rc;
}

int stack_write(struct stack *stack, const struct flow *flow, struct str bytes)
{
	struct connection *connection;
	int rc;

	if (flow->transport == TRANSPORT_UDP) {
		stack_trace(stack, flow, true, bytes);
		return udp_send(listener_of(stack, flow), flow, bytes);
	}
	rc = connection_get(&connection, stack, flow, NULL);
	if (rc == 0)
		connection_send(connection, bytes);
	return rc;
}

int stack_send(struct stack *stack, struct message *message, const struct flow *flow)
{
	struct str bytes;
	int rc;

	if (message && !message->status && !message_has(message, H_VIA))
		via_push(stack, message, flow, &(struct branch){ .unique = random_u64() });
	rc = stack_print(stack, message, &bytes);
	return rc ? rc : stack_write(stack, flow, bytes);
}
