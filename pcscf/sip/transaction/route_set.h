/*
 * Private: the way from here to one end of a dialog (RFC 3261 12). A route set is text: its
 * items, nearest first, each followed by LF.
 */
#pragma once

#include "pcscf/sip/transaction/stack.h"

/* The URI of the first such field, for a request line; empty if it cannot stand in one. */
struct str route_uri_in(const struct message *message, enum header header);
/* That of its Contact. */
struct str route_target(const struct message *message);

/* Towards the sender of a request: all its Record-Route items. */
void route_set_of_request(struct buf *routes, const struct message *request);
/* Towards the sender of a response: its topmost count Record-Route items, reversed. */
void route_set_of_response(struct buf *routes, const struct message *response, size_t count);
/* How many Record-Route items a response has beyond those that the request had. */
size_t route_count_added(const struct message *response, size_t sent);

/* Whether the flow leads there, over a connection that the peer may have opened itself. */
bool route_leads_to(const struct flow *flow, const struct addr *remote);
/* The first route, or else the target. */
struct str route_next_uri(struct str routes, struct str target);
/*
 * To an address in the core, if we can reach it and it is not our own; else the flow that was used.
 */
struct flow route_flow_to(struct stack *stack, const struct addr *remote, enum transport transport,
			  const struct flow *used);
/* The same for route_next_uri(), if that is an address and the flow is on the core side. */
struct flow route_next_hop(struct stack *stack, struct str routes, struct str target,
			   const struct flow *used);
/* Replaces the request's Route and Request-URI. An empty target means the next hop's address. */
void route_apply(struct message *request, struct str routes, struct str target,
		 const struct flow *next_hop);
