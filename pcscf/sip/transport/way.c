/* What a way learns from the phone's messages. */
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/transport/connection.h"
#include "pcscf/sip/transport/way_private.h"

const struct flow *way_flow(const struct way *way)
{
	return &way->known[0].flow;
}

const struct known_flow *way_datagram_flow(const struct way *way)
{
	for (size_t i = 0; i < way->count; i++)
		if (way->known[i].flow.transport == TRANSPORT_UDP)
			return &way->known[i];
	return NULL;
}

const struct flow *way_anchor_flow(const struct way *way)
{
	const struct known_flow *known = way->known;

	while (!known->anchor)
		known++;
	return &known->flow;
}

static void pin_connection(struct way *way)
{
	struct connections *connections = way->transports->connections;

	connections_release(connections, &way->pinned_connection);
	for (size_t i = 0; way->pins && i < way->count; i++) {
		if (way->known[i].flow.transport != TRANSPORT_UDP) {
			connections_hold(connections, &way->pinned_connection, &way->known[i].flow);
			return;
		}
	}
}

void way_pin(struct way *way)
{
	if (way->pins++ == 0)
		pin_connection(way);
}

void way_unpin(struct way *way)
{
	if (--way->pins == 0)
		pin_connection(way);
}

/*
 * A phone with an address of its own is known by the port at which it listens, whichever flow it
 * uses. Behind a NAT, and under TLS or IPsec, only the very flow tells one phone from the next.
 */
static struct key sender_key(const struct flow *flow, enum protection protection,
			     uint16_t contact_port)
{
	uint16_t listen_port = flow->listen_port ? flow->listen_port : flow->remote.port;
	bool streams = flow->transport != TRANSPORT_UDP;
	struct addr listening = addr_with_port(&flow->remote, listen_port);

	if (flow->behind_nat || protection != PROTECTION_NONE)
		return KEY(BYTES(flow->local), BYTES(flow->remote), BYTES(flow->transport));
	if (streams && contact_port)
		listening.port = contact_port;
	return KEY(BYTES(listening));
}

/* Without memory the way is not found again, and a later request makes another. */
static void enter_index(struct way *way)
{
	struct key_table *ways = &way->transports->ways;

	key_table_remove(ways, &way->by_sender);
	key_table_add(ways, &way->by_sender,
		      sender_key(way_flow(way), way->protection, way->contact_port));
}

struct way *way_new(struct transports *transports, const struct flow *flow)
{
	struct way *way = malloc(sizeof *way);

	if (!way)
		return NULL;
	*way = (struct way){
		.transports = transports,
		.holds = 1,
		.known = { { *flow, .anchor = true, .used_ms = clock_now_ms() } },
		.count = 1,
		.protection = (uint8_t)listener_protection(transports, flow),
	};
	enter_index(way);
	return way;
}

struct way *way_hold(struct way *way)
{
	if (way)
		way->holds++;
	return way;
}

void way_release(struct way *way)
{
	if (!way || --way->holds)
		return;
	key_table_remove(&way->transports->ways, &way->by_sender);
	free(way);
}

void way_watch(struct way *way, struct way_watch *watch)
{
	DL_APPEND(way->watches, watch);
}

void way_unwatch(struct way *way, struct way_watch *watch)
{
	DL_DELETE(way->watches, watch);
}

static void tell_watchers(struct way *way)
{
	struct way_watch *watch;
	struct way_watch *next;

	way->failed = false;
	DL_FOREACH_SAFE(way->watches, watch, next)
		watch->moved(watch);
}

/* way->count if the flow is not known. */
static size_t index_of(const struct way *way, const struct flow *flow)
{
	size_t i = 0;

	while (i < way->count && !flow_is_same_path(&way->known[i].flow, flow))
		i++;
	return i;
}

bool way_knows(const struct way *way, const struct flow *flow)
{
	return index_of(way, flow) < way->count;
}

static struct known_flow *find_known(struct way *way, const struct flow *flow)
{
	size_t i = index_of(way, flow);

	return i < way->count ? &way->known[i] : NULL;
}

/* A new flow succeeds one of its kind that is of no more use, and inherits its role as anchor. */
static struct known_flow *find_succeeded(struct way *way, const struct flow *flow)
{
	struct known_flow *found = NULL;

	for (size_t i = 0; i < way->count; i++) {
		struct known_flow *known = &way->known[i];
		bool streams = known->flow.transport != TRANSPORT_UDP;

		if (streams == (flow->transport != TRANSPORT_UDP) && !(found && found->anchor) &&
		    !(streams && connections_have_open(way->transports, &known->flow)))
			found = known;
	}
	return found;
}

/* If all places are taken, the oldest connection but the anchor gives up its own. */
static struct known_flow *make_room(struct way *way)
{
	struct known_flow *oldest = &way->known[WAY_FLOWS_MAX - 1];

	if (way->count < WAY_FLOWS_MAX)
		return &way->known[way->count++];
	while (oldest->anchor || oldest->flow.transport == TRANSPORT_UDP)
		oldest--;
	return oldest;
}

static void bring_to_front(struct way *way, const struct known_flow *known)
{
	struct known_flow latest = *known;

	memmove(way->known + 1, way->known, (size_t)(known - way->known) * sizeof latest);
	way->known[0] = latest;
}

static void take_flow(struct way *way, struct flow flow)
{
	struct known_flow *known = find_known(way, &flow);
	bool is_new = !known;
	bool moves = !flow_equal(way_flow(way), &flow);

	if (!known)
		known = find_succeeded(way, &flow);
	if (!known)
		known = make_room(way);
	if (is_new)
		known->number = ++way->moves;
	known->flow = flow;
	known->used_ms = clock_now_ms();
	if (moves) {
		bring_to_front(way, known);
		enter_index(way);
		pin_connection(way);
	}
	if (is_new || way->failed)
		tell_watchers(way);
}

void way_change_ports(struct way *way, const struct flow *flow)
{
	if (addr_equal(&way_flow(way)->local, &flow->local) &&
	    addr_equal(&way_flow(way)->remote, &flow->remote))
		return;
	way->moves++;
	for (size_t i = 0; i < way->count; i++) {
		way->known[i].flow.local = flow->local;
		way->known[i].flow.remote = flow->remote;
		way->known[i].number = way->moves;
	}
	enter_index(way);
	pin_connection(way);
	tell_watchers(way);
}

static bool move_to(struct way *way, const struct flow *flow)
{
	if (!addr_same_ip(&way_flow(way)->remote, &flow->remote) ||
	    listener_protection(way->transports, flow) != way->protection)
		return false;
	if (way->protection == PROTECTION_IPSEC)
		way_change_ports(way, flow);
	take_flow(way, *flow);
	return true;
}

/*
 * Only a REGISTER can say that a NAT is gone. A phone may have learnt to write its public address
 * in Via, and so may a neighbour; the other ports at that address are still not the phone's.
 */
bool way_follow(struct way *way, const struct flow *flow)
{
	const struct known_flow *known = find_known(way, flow);
	struct flow placed = *flow;

	if (known)
		placed.behind_nat = known->flow.behind_nat;
	else
		placed.behind_nat |= way_anchor_flow(way)->behind_nat;
	return move_to(way, &placed);
}

bool way_anchor(struct way *way, const struct flow *flow)
{
	if (!move_to(way, flow))
		return false;
	for (size_t i = 0; i < way->count; i++)
		way->known[i].anchor = i == 0;
	return true;
}

/*
 * A response has no Via of the phone's, so what we know of its NAT and its listening port is kept.
 * The source port of a datagram is where the phone listens only behind a NAT.
 */
void way_follow_response(struct way *way, const struct flow *sent_over, const struct flow *source)
{
	const struct known_flow *known = find_known(way, source);
	struct flow flow = known ? known->flow : *source;

	if (way->protection == PROTECTION_IPSEC) {
		flow = *way_flow(way);
		flow.transport = source->transport;
	} else if (!known && source->transport == TRANSPORT_UDP && !sent_over->behind_nat) {
		if (sent_over->transport != TRANSPORT_UDP)
			return;
		flow = *sent_over;
	} else if (!known) {
		flow.behind_nat = sent_over->behind_nat;
		if (flow.transport != TRANSPORT_UDP)
			flow.listen_port = flow_reopened(sent_over).remote.port;
	}
	way_follow(way, &flow);
}

/* 0 unless the URI names the flow's own address. */
static uint16_t own_port_in(struct str uri, const struct flow *flow, enum transport *transport)
{
	struct addr named;

	if (!uri.len || uri_address(uri, &named, transport) || !addr_same_ip(&named, &flow->remote))
		return 0;
	return named.port;
}

static void set_contact(struct way *way, uint16_t port, enum transport transport)
{
	bool changes = port != way->contact_port;

	if (!port)
		return;
	way->contact_port = port;
	way->contact_transport = (uint8_t)transport;
	if (changes)
		enter_index(way);
}

void way_note_contact(struct way *way, struct str uri)
{
	enum transport transport = TRANSPORT_UDP;
	uint16_t port = own_port_in(uri, way_flow(way), &transport);

	set_contact(way, port, transport);
}

/* Two connections that are open at once may be two phones', if a NAT has rewritten their Via. */
static struct way *find(struct transports *transports, const struct flow *flow,
			uint16_t contact_port)
{
	struct way *way = key_table_find(
		&transports->ways,
		sender_key(flow, listener_protection(transports, flow), contact_port));

	if (way && flow->transport != TRANSPORT_UDP && !way_knows(way, flow) &&
	    connections_have_open(transports, way_flow(way)))
		return NULL;
	return way;
}

struct way *way_find(struct transports *transports, const struct flow *flow, struct str contact)
{
	return find(transports, flow,
		    transports->ways.index.count ? own_port_in(contact, flow, NULL) : 0);
}

struct way *way_of_sender(struct transports *transports, const struct flow *flow,
			  struct str contact)
{
	enum transport transport = TRANSPORT_UDP;
	uint16_t port = own_port_in(contact, flow, &transport);
	struct way *way = find(transports, flow, port);

	way = way && way_follow(way, flow) ? way_hold(way) : way_new(transports, flow);
	if (way)
		set_contact(way, port, transport);
	return way;
}

size_t way_history(const struct way *way, struct flow flows[static WAY_FLOWS_MAX])
{
	size_t count = 1;

	for (size_t i = way->count; i--;)
		flows[way->known[i].anchor ? 0 : count++] = way->known[i].flow;
	return count;
}
