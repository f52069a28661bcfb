/*
 * Private: the way from here to one end of a dialog (RFC 3261 12). A route set is text: its
 * items, nearest first, each followed by LF.
 */
#pragma once

#include "pcscf/sip/transaction/stack.h"

/* The URI of the message's Contact; empty if that cannot stand in a request line. */
struct str route_target(const struct message *message);

/* Towards the sender of a request: all its Record-Route items. */
void route_set_of_request(struct buf *routes, const struct message *request);
/* Towards the sender of a response: its topmost count Record-Route items, reversed. */
void route_set_of_response(struct buf *routes, const struct message *response, size_t count);
/* How many Record-Route items a response has beyond those that the request had. */
size_t route_count_added(const struct message *response, size_t sent);

/*
 * For the core side, the first route or else the target, if that is an address that we can reach
 * and not our own. Otherwise, the flow that was used.
 */
struct flow route_next_hop(struct stack *stack, struct str routes, struct str target,
			   const struct flow *used);
/* Replaces the request's Route and Request-URI. An empty target means the next hop's address. */
void route_apply(struct message *request, struct str routes, struct str target,
		 const struct flow *next_hop);
