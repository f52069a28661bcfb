/* Private: server transactions, as the rest of the engine sees them. */
#pragma once

#include "pcscf/sip/transaction/reply_path.h"

/* An ACK has the key of its INVITE. */
struct key server_tx_key(const struct message *request);
/* Whether the request was a retransmission, or the ACK of a failure, and has been dealt with. */
bool server_tx_absorb(struct stack *stack, struct key key, const struct message *request);
/* Takes a new request over and hands it on; or returns a status to refuse it with. */
unsigned server_tx_begin(struct stack *stack, struct key key, struct message *request);
void server_txs_free(struct stack *stack);

/* As server_tx_respond(), but the response stays with the caller. */
void server_tx_send(struct server_tx *tx, struct message *response);
const struct reply_path *server_tx_path(const struct server_tx *tx);
/* What server_tx_accept_keep() was given; negative if it was not called. */
int server_tx_keep(const struct server_tx *tx);
/* The Reason of the CANCEL, or NULL. */
const char *server_tx_cancel_reason(const struct server_tx *tx);

/* What the request looked like on arrival, for finding loops; 0 until it is set. */
void server_tx_set_loop_mark(struct server_tx *tx, uint64_t mark);
uint64_t server_tx_loop_mark(const struct server_tx *tx);
