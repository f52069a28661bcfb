#include "pcscf/sip/hops/destination.h"

#include <errno.h>
#include <math.h>
#include <sofia-sip/hostdomain.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/transaction/stack_private.h"
#include "pcscf/sip/transport/connection.h"
#include "pcscf/sip/transport/listener.h"

static bool has_port(struct str uri)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const url_t *url = uri_parse(home, uri);
	bool found = url && url->url_port;

	su_home_deinit(home);
	return found;
}

int destination_init(struct destination *destination, const char *uri)
{
	struct server_name *name = &destination->name;
	struct str text = str_of(uri);
	struct uri_host host;
	struct str target;
	struct addr address;
	int rc = uri_host(text, &host);

	if (rc)
		return rc;
	*destination = (struct destination){ .literal.transport = host.transport };
	str_copy(destination->uri, sizeof destination->uri, text);
	str_copy(destination->host, sizeof destination->host,
		 str_of(addr_parse(&address, str_of(host.name), 0) ? host.name
								   : addr_ip_text(&address).s));
	if (!uri_param(text, "maddr", &target)) /* RFC 3263 4 */
		target = str_of(host.name);
	if (!str_copy(name->host, sizeof name->host, target) || !host_is_valid(name->host))
		return -EINVAL;
	destination->named = addr_parse(&destination->literal.address, target, host.port) != 0;
	name->port = destination->named && !has_port(text) ? 0 : host.port;
	name->transport = host.transport;
	name->transport_given = uri_param(text, "transport", NULL);
	return 0;
}

int hop_check_uri(const char *uri, struct error *err)
{
	struct destination destination;
	int rc;

	if (strlen(uri) >= sizeof destination.uri)
		return error_set(err, -EINVAL, "a URI may have at most %zu characters",
				 sizeof destination.uri - 1);
	rc = strpbrk(uri, "<>\"?") ? -EINVAL : destination_init(&destination, uri);
	if (rc == -EPROTONOSUPPORT)
		return error_set(err, rc, "the transport of \"%s\" must be udp, tcp or tls", uri);
	if (rc)
		return error_set(err, rc,
				 "\"%s\" is not a SIP URI such as sip:192.0.2.1:5060, "
				 "sip:[2001:db8::1] or sip:host.example;transport=tcp",
				 uri);
	return 0;
}

bool hop_server_uri(struct str uri, char *text, size_t size)
{
	struct uri_host host;
	struct addr address;
	struct str maddr = { "", 0 };
	char port[sizeof ":65535"] = "";
	bool fixed;

	if (uri_host(uri, &host))
		return false;
	uri_param(uri, "maddr", &maddr);
	if (has_port(uri) || (!maddr.len && addr_parse(&address, str_of(host.name), 0) == 0))
		snprintf(port, sizeof port, ":%u", host.port);
	/* Without either, the name's NAPTR records choose the transport. */
	fixed = port[0] || uri_param(uri, "transport", NULL);
	return (size_t)snprintf(text, size, "%s:%s%s%s%s%s%.*s",
				!fixed && host.transport == TRANSPORT_TLS ? "sips" : "sip",
				host.name, port, fixed ? ";transport=" : "",
				fixed ? transport_name(host.transport) : "",
				maddr.len ? ";maddr=" : "", STR_ARG(maddr)) < size;
}

struct location destination_literal(struct destination *destination)
{
	return (struct location){ .endpoints = &destination->literal, .count = 1 };
}

/* RFC 3263 4.1: NAPTR records may choose only among the transports that we listen on. */
static bool is_supported(const struct destination *destination, const struct stack *stack,
			 const struct flow *flow)
{
	return flow->transport != TRANSPORT_TLS || destination->name.transport == TRANSPORT_TLS ||
	       listener_of(stack->transports, flow)->config.tls;
}

bool destination_hop(const struct destination *destination, struct stack *stack,
		     const struct endpoint *endpoint, struct hop *hop)
{
	*hop = (struct hop){ .alive = !endpoint || !endpoint->failed_ms };
	str_copy(hop->uri, sizeof hop->uri, str_of(destination->uri));
	snprintf(hop->route, sizeof hop->route, "<%s%s>", destination->uri,
		 uri_loose_suffix(destination->uri));
	str_copy(hop->host, sizeof hop->host, str_of(destination->host));
	hop->resolved = endpoint &&
			stack_flow(stack, SIDE_CORE, endpoint->transport, &endpoint->address,
				   &hop->flow) == 0 &&
			is_supported(destination, stack, &hop->flow);
	return hop->resolved;
}

void destination_expect(const struct destination *destination, struct stack *stack,
			const struct location *location)
{
	for (size_t i = 0; destination->named && i < location->count; i++)
		if (location->endpoints[i].transport == TRANSPORT_TLS)
			connections_expect_name(stack->transports->connections,
						&location->endpoints[i].address, destination->host);
}

static uint32_t id_of(const struct choice *choice, const struct endpoint *endpoint)
{
	const char *uri = choice->destination->uri;

	return (uint32_t)(table_hash(uri, strlen(uri)) ^
			  table_hash(&endpoint->address, sizeof endpoint->address)) +
	       endpoint->transport;
}

static bool was_tried(const struct choice *choice, const struct endpoint *endpoint)
{
	uint32_t id = id_of(choice, endpoint);

	for (size_t i = 0; i < choice->cursor->count; i++)
		if (choice->cursor->tried[i] == id)
			return true;
	return false;
}

/*
 * Each record draws a waiting time whose rate is its weight. The shortest then wins with the chance
 * that RFC 2782 asks for, and one seed gives one order however the name server lists the records.
 */
static double lot_of(const struct endpoint *endpoint, uint32_t seed)
{
	const double weight_of_zero = 0.001; /* "a very small chance" */
	const uint64_t ticket[] = { endpoint->record, seed };
	double uniform = ((double)(uint32_t)table_hash(ticket, sizeof ticket) + 0.5) / 0x1p32;

	return -log(uniform) / (endpoint->weight ? endpoint->weight : weight_of_zero);
}

static bool is_better(const struct choice *choice, const struct endpoint *a,
		      const struct endpoint *b)
{
	bool a_failed = a->failed_ms > choice->forgiven_ms;
	bool b_failed = b->failed_ms > choice->forgiven_ms;

	if (a_failed != b_failed)
		return b_failed;
	if (a->priority != b->priority)
		return a->priority < b->priority;
	return a->record != b->record &&
	       lot_of(a, choice->cursor->seed) < lot_of(b, choice->cursor->seed);
}

const struct endpoint *choice_best(const struct choice *choice)
{
	const struct endpoint *best = NULL;

	for (size_t i = 0; i < choice->location->count && choice->cursor->count < HOPS_MAX; i++) {
		const struct endpoint *endpoint = &choice->location->endpoints[i];

		if (!was_tried(choice, endpoint) && (!best || is_better(choice, endpoint, best)))
			best = endpoint;
	}
	return best;
}

size_t choice_tries(const struct choice *choice)
{
	size_t tries = 0;

	for (size_t i = 0; i < choice->location->count; i++)
		tries += was_tried(choice, &choice->location->endpoints[i]);
	return tries;
}

bool choice_take(const struct choice *choice, struct stack *stack, const struct endpoint *endpoint,
		 struct hop *hop)
{
	choice->cursor->tried[choice->cursor->count++] = id_of(choice, endpoint);
	return destination_hop(choice->destination, stack, endpoint, hop);
}

bool choice_next(const struct choice *choice, struct stack *stack, struct hop *hop)
{
	const struct endpoint *endpoint;

	while ((endpoint = choice_best(choice)))
		if (choice_take(choice, stack, endpoint, hop))
			return true;
	return destination_hop(choice->destination, stack, NULL, hop);
}

bool location_report(const struct location *location, const struct flow *flow, bool alive)
{
	const struct endpoint reported = { .address = flow->remote, .transport = flow->transport };

	for (size_t i = 0; i < location->count; i++) {
		struct endpoint *endpoint = &location->endpoints[i];
		bool was_alive = !endpoint->failed_ms;

		if (endpoint_equal(endpoint, &reported)) {
			endpoint->failed_ms = alive ? 0 : clock_now_ms();
			return alive != was_alive;
		}
	}
	return false;
}
