/*
 * Private: gets one message to a peer, trying one flow after another as each fails. For a phone
 * those are the options of its way, and the delivery starts afresh whenever the way moves.
 */
#pragma once

#include "pcscf/sip/transaction/stack_private.h"
#include "pcscf/sip/transport/way_private.h"

/* No flow is left. It is called from the loop, and must free the delivery. */
typedef void delivery_handler(void *arg, int error);

struct delivery_order {
	struct str bytes;
	unsigned protocol_at; /* where a request's Via names the transport, to be changed; or 0 */

	const struct flow *flow; /* the first to try; NULL: as the way says */
	struct way *way;         /* NULL for a peer in the core */
	bool wants_stream;       /* a response to a request that came over a connection */
	/*
	 * A request outside any dialog. Behind a NAT it tries the flow of the registration first,
	 * since that is the only one which the registrar has seen to be the phone's.
	 */
	bool wants_anchor;
	const char *tls_name;
	unsigned patience_ms; /* how long to go on trying once all flows have failed */
};

/* For a client transaction, whose bytes must outlast the delivery. NULL for want of memory. */
struct delivery *delivery_start(struct stack *stack, const struct delivery_order *order,
				delivery_handler *failed, void *arg);
/* Accepts NULL. */
void delivery_free(struct delivery *delivery);

/* The one in use, or the last that was tried. */
const struct flow *delivery_flow(const struct delivery *delivery);
/* Sends it again, if it went as a datagram. */
void delivery_repeat(struct delivery *delivery);
/* The peer has it. From now on only the loss of its connection can fail the delivery. */
void delivery_confirm(struct delivery *delivery);

/*
 * For an ACK or a response to a phone, which nobody answers. The bytes are copied. The delivery
 * frees itself once they have left as a datagram, or the phone's TCP has acknowledged them. If too
 * much is waiting for the phone already, they are only written once.
 */
void delivery_post(struct stack *stack, const struct delivery_order *order);

/* What the transports have found out. */
void deliveries_unreachable(struct stack *stack, const struct addr *remote, int error);
void deliveries_disconnected(struct stack *stack, const struct connection *connection, int error);
/* Frees the posted ones, after the transactions have freed theirs. */
void deliveries_free(struct stack *stack);
