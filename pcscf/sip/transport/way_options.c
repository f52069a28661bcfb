/*
 * Which flows may reach a phone: first those that it has used, then what RFC 3261 allows at its own
 * address. Behind a NAT there is no second part, since any other port may be a neighbour's.
 */
#include "pcscf/base/clock.h"
#include "pcscf/sip/transport/connection.h"
#include "pcscf/sip/transport/way_private.h"

enum {
	NAT_MEMORY_MS = 120000, /* RFC 4787 4.3: after this, a NAT may give an idle port away */
	NO_CONNECT_MS = 30000,
};

bool way_options_have(const struct way_options *options, const struct flow *flow)
{
	for (size_t i = 0; i < options->count; i++)
		if (flow_is_same_path(&options->flows[i], flow))
			return true;
	return false;
}

void way_options_add(struct way_options *options, const struct flow *flow)
{
	if (options->count < WAY_OPTIONS_MAX && !way_options_have(options, flow))
		options->flows[options->count++] = *flow;
}

/* A phone keeps only its anchor alive. */
static bool is_stale(const struct known_flow *known)
{
	return known->flow.behind_nat && !known->anchor &&
	       clock_now_ms() - known->used_ms > NAT_MEMORY_MS;
}

static void add_open_connections(const struct way *way, struct way_options *options)
{
	for (size_t i = 0; i < way->count; i++)
		if (connections_have_open(way->transports, &way->known[i].flow))
			way_options_add(options, &way->known[i].flow);
}

static void add_fresh_flows(const struct way *way, struct way_options *options)
{
	for (size_t i = 0; i < way->count; i++) {
		const struct known_flow *known = &way->known[i];

		if (!is_stale(known) && (known->flow.transport == TRANSPORT_UDP ||
					 connections_have_open(way->transports, &known->flow)))
			way_options_add(options, &known->flow);
	}
}

static void add_at_port(struct way_options *options, const struct flow *like,
			enum transport transport, uint16_t port)
{
	struct flow flow = flow_reopened(like);

	flow.transport = (uint8_t)transport;
	if (port)
		flow.remote.port = port;
	if (!flow.behind_nat)
		way_options_add(options, &flow);
}

/* Under IPsec only the agreed ports are protected. */
static bool may_use_contact(const struct way *way)
{
	return way->contact_port && way->protection != PROTECTION_IPSEC &&
	       (way->contact_transport == TRANSPORT_TLS) == (way->protection == PROTECTION_TLS);
}

/* RFC 3261 18: whoever listens for UDP listens for TCP at the same port. */
static void add_new_connections(const struct way *way, enum way_need need,
				struct way_options *options)
{
	enum transport transport =
		way->protection == PROTECTION_TLS ? TRANSPORT_TLS : TRANSPORT_TCP;
	bool streams = need != WAY_ANY || way->contact_transport != TRANSPORT_UDP;

	for (size_t i = 0; i < way->count; i++) {
		const struct flow *flow = &way->known[i].flow;

		streams |= flow->transport != TRANSPORT_UDP;
		if (flow->transport != TRANSPORT_UDP || need != WAY_ANY)
			add_at_port(options, flow, transport, 0);
	}
	if (streams && may_use_contact(way))
		add_at_port(options, way_flow(way), transport, way->contact_port);
}

/* The Contact comes first: over TCP, many phones put the connection's own port in Via. */
static void add_untried_datagrams(const struct way *way, struct way_options *options)
{
	if (way->protection == PROTECTION_TLS)
		return;
	if (may_use_contact(way))
		add_at_port(options, way_flow(way), TRANSPORT_UDP, way->contact_port);
	for (size_t i = 0; i < way->count; i++)
		add_at_port(options, &way->known[i].flow, TRANSPORT_UDP, 0);
}

void way_list_anchor(const struct way *way, struct way_options *options)
{
	const struct flow *anchor = way_anchor_flow(way);

	if (anchor->behind_nat &&
	    (anchor->transport == TRANSPORT_UDP || connections_have_open(way->transports, anchor)))
		way_options_add(options, anchor);
}

void way_list_options(const struct way *way, enum way_need need, struct way_options *options)
{
	bool connects = clock_now_ms() >= way->no_connect_until_ms;

	if (need == WAY_STREAM || (need == WAY_LARGE && !way_flow(way)->behind_nat)) {
		add_open_connections(way, options);
		if (connects)
			add_new_connections(way, need, options);
	}
	add_fresh_flows(way, options);
	add_open_connections(way, options);
	if (way_flow(way)->transport == TRANSPORT_UDP)
		way_options_add(options, way_flow(way));

	if (connects)
		add_new_connections(way, need, options);
	add_untried_datagrams(way, options);
	add_new_connections(way, need, options);
}

void way_note_failure(struct way *way, bool connecting)
{
	way->failed = true;
	if (connecting)
		way->no_connect_until_ms = clock_now_ms() + NO_CONNECT_MS;
}
