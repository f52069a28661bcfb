/*
 * The transactions of RFC 3261 17, as corrected by RFC 6026. The stack owns them. A user holds one
 * only until its final response; what lingers after that keeps bytes, not parsed messages.
 *
 * A function that is given a message to send takes it over, and accepts NULL from a constructor
 * that failed. No handler is ever called from within one of these functions.
 */
#pragma once

#include "pcscf/base/loop.h"
#include "pcscf/sip/transaction/stack.h"

/* The user may edit it. It is freed with the final response. */
struct message *server_tx_request(struct server_tx *tx);

/*
 * A final response ends the user's hold on tx; one that cannot be built or printed becomes a 500.
 * Retransmitting a 2xx to INVITE is the user agent's job: see stack_send().
 */
void server_tx_respond(struct server_tx *tx, struct message *response);
void server_tx_reply(struct server_tx *tx, unsigned status, const char *phrase);
/* Ends the user's hold without an answer, at shutdown. */
void server_tx_drop(struct server_tx *tx);

/*
 * The request is known to come from the phone of this way, which learns from it and carries its
 * responses. False if the way is NULL, or cannot take the request's flow: see way_follow().
 */
bool server_tx_follow(struct server_tx *tx, struct way *way);
/* That way, or else the sender's by way_of_sender(). NULL for the core, or for want of memory. */
struct way *server_tx_way(struct server_tx *tx);

/* The stack answers a CANCEL and calls this; the user then owes the INVITE its final response. */
void server_tx_on_cancel(struct server_tx *tx, loop_handler *handler, void *arg);
/* Answers the sender's offer of keep-alives, if it made one, in each response (RFC 6223). */
void server_tx_accept_keep(struct server_tx *tx, unsigned interval_s);

struct client_tx;

/*
 * Each response, which the handler may edit but not keep, without our Via; or NULL with error
 * -ETIMEDOUT or the transport's. A final response or an error ends the user's hold.
 */
typedef void client_tx_handler(void *arg, struct message *response, int error);

/* Adds our Via and sends. NULL only for want of memory; other errors go to the handler. */
struct client_tx *client_tx_start(struct stack *stack, struct message *request,
				  const struct flow *flow, client_tx_handler *handler, void *arg);
/* Sends CANCEL as soon as that is allowed. reason is a value for Reason, or NULL. */
void client_tx_cancel(struct client_tx *tx, const char *reason);
/* Ends the user's hold. An INVITE is cancelled, and hung up if it is answered all the same. */
void client_tx_abandon(struct client_tx *tx);

/*
 * Sends outside any transaction, and leaves the message with the caller: an ACK for a 2xx, which
 * gets a Via if it has none, or a 2xx once more.
 */
int stack_send(struct stack *stack, struct message *message, const struct flow *flow);

/* For a user agent: a further 2xx to an INVITE that it sent, repeated or from another fork. */
void stack_on_further_2xx(struct stack *stack, void (*handler)(void *arg, struct message *response),
			  void *arg);
