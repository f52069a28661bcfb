/* Private: client transactions, as the rest of the engine sees them. */
#pragma once

#include "pcscf/sip/transaction/stack_private.h"

struct client_tx_options {
	const char *tls_name;
	uint64_t loop_mark;
	/*
	 * The hold outlasts a 2xx to INVITE: the handler gets each further one, and at last neither
	 * a response nor an error.
	 */
	bool hold_after_2xx;
};

struct client_tx *client_tx_start_with(struct stack *stack, struct message *request,
				       const struct flow *flow,
				       const struct client_tx_options *options,
				       client_tx_handler *handler, void *arg);
/* Sends a request whose answer does not matter. */
void client_tx_fire(struct stack *stack, struct message *request, const struct flow *flow);
/* As client_tx_abandon(), with a value for the Reason of its CANCEL or BYE, or NULL. */
void client_tx_abandon_for(struct client_tx *tx, const char *reason);
/* Ends the user's hold, sending nothing: at shutdown. */
void client_tx_drop(struct client_tx *tx);
/* Acknowledges an unwanted 2xx to the INVITE and, once for each dialog, sends BYE. */
void client_tx_hang_up(struct client_tx *tx, const struct message *response);

void client_tx_receive(struct stack *stack, struct message *response);
/* Transport errors. Neither calls a handler before the loop's next turn. */
void client_txs_unreachable(struct stack *stack, const struct addr *remote, int error);
void client_txs_disconnected(struct stack *stack, const struct connection *connection, int error);
void client_txs_free(struct stack *stack);
