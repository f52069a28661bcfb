/* From a URI to the flows that lead there. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/hops/server.h"
#include "pcscf/sip/transaction/stack_private.h"
#include "pcscf/sip/transport/connection.h"

int destination_init(struct destination *destination, const char *uri, struct error *err)
{
	int rc;

	*destination = (struct destination){ 0 };
	if (!str_copy(destination->uri, sizeof destination->uri, str_of(uri)))
		return error_set(err, -EINVAL, "a URI may have at most %zu characters",
				 sizeof destination->uri - 1);
	rc = strpbrk(uri, "<>\"?") ? -EINVAL : uri_host(str_of(uri), &destination->host);
	if (rc == -EPROTONOSUPPORT)
		return error_set(err, rc, "the transport of \"%s\" must be udp, tcp or tls", uri);
	if (rc)
		return error_set(err, rc,
				 "\"%s\" is not a SIP URI such as sip:192.0.2.1:5060, "
				 "sip:[2001:db8::1] or sip:host.example;transport=tcp",
				 uri);
	destination->named = addr_parse(&destination->addresses[0], str_of(destination->host.name),
					destination->host.port) != 0;
	destination->count = !destination->named;
	return 0;
}

int hop_check_uri(const char *uri, struct error *err)
{
	struct destination destination;

	return destination_init(&destination, uri, err);
}

bool destination_update(struct destination *destination, struct stack *stack,
			const struct resolution *resolution)
{
	const struct uri_host *host = &destination->host;
	struct addr in_use = destination->addresses[0];
	size_t count = 0;

	for (size_t i = 0; i < resolution->count; i++) {
		struct addr address = addr_with_port(&resolution->addresses[i], host->port);
		size_t at = addr_equal(&address, &in_use) ? 0 : count;
		struct flow flow;

		if (stack_flow(stack, SIDE_CORE, host->transport, &address, &flow))
			continue;
		destination->addresses[count++] = destination->addresses[at];
		destination->addresses[at] = address;
		/* For calls that were restored, which know only the address. */
		if (host->transport == TRANSPORT_TLS)
			connections_expect_name(stack->transports->connections, &address,
						host->name);
	}
	if (count)
		destination->count = count;
	return count > 0;
}

bool destination_hop(const struct destination *destination, struct stack *stack, size_t index,
		     struct hop *hop)
{
	struct str uri = str_of(destination->uri);

	*hop = (struct hop){ .alive = true };
	str_copy(hop->uri, sizeof hop->uri, uri);
	snprintf(hop->route, sizeof hop->route, "<%s%s>", destination->uri,
		 uri_loose_suffix(destination->uri));
	str_copy(hop->host, sizeof hop->host,
		 str_of(destination->named ? destination->host.name
					   : addr_ip_text(&destination->addresses[0]).s));
	hop->resolved = index < destination->count &&
			stack_flow(stack, SIDE_CORE, destination->host.transport,
				   &destination->addresses[index], &hop->flow) == 0;
	return hop->resolved;
}

struct lookup {
	struct stack *stack;
	struct destination destination;
	struct query query;
	struct timer soon;
	lookup_handler *handler;
	void *arg;
};

void lookup_cancel(struct lookup *lookup)
{
	if (!lookup)
		return;
	resolver_cancel(lookup->stack->resolver, &lookup->query);
	timer_stop(&lookup->soon);
	free(lookup);
}

static void finish_lookup(void *arg)
{
	struct lookup *lookup = arg;
	lookup_handler *handler = lookup->handler;
	struct hop hop;
	bool found = destination_hop(&lookup->destination, lookup->stack, 0, &hop);

	arg = lookup->arg;
	lookup_cancel(lookup);
	handler(arg, found ? &hop : NULL);
}

static void on_resolved(void *arg, const struct resolution *resolution)
{
	struct lookup *lookup = arg;

	destination_update(&lookup->destination, lookup->stack, resolution);
	finish_lookup(lookup);
}

struct lookup *lookup_start(struct stack *stack, const char *uri, lookup_handler *handler,
			    void *arg)
{
	struct lookup *lookup = malloc(sizeof *lookup);
	struct error err;

	if (!lookup)
		return NULL;
	*lookup = (struct lookup){ .stack = stack, .handler = handler, .arg = arg };
	if (destination_init(&lookup->destination, uri, &err) || !lookup->destination.named ||
	    resolver_start(stack->resolver, &lookup->query, lookup->destination.host.name, true,
			   on_resolved, lookup))
		timer_start(&lookup->soon, 0, finish_lookup, lookup);
	return lookup;
}
