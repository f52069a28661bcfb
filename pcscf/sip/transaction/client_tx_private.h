/* Private: between a client transaction's states, its transport and the requests that it derives.
 */
#pragma once

#include "pcscf/sip/transaction/client_tx.h"
#include "pcscf/sip/transaction/retransmit.h"
#include "pcscf/sip/transaction/tag_set.h"
#include "pcscf/sip/transaction/via.h"

enum client_state {
	CLIENT_CALLING,    /* until timer B or F */
	CLIENT_PROCEEDING, /* until timer F; an INVITE, until its user loses patience */
	CLIENT_COMPLETED,  /* until timer D or K */
	CLIENT_ACCEPTED,   /* until timer M */
};

struct client_tx {
	struct keyed keyed;
	struct stack *stack;
	client_tx_handler *handler; /* NULL once the user's hold has ended */
	void *arg;
	enum client_state state;
	struct branch branch;
	struct retransmit request; /* after a failure of an INVITE, its ACK */
	bool invite;
	bool hold_after_2xx;

	struct flow flow; /* the one in use, which may not be the one that was asked for */
	char *tls_name;
	struct connection *connection; /* only while exposed */
	struct client_tx *prev, *next; /* in stack->exposed */
	int error;                     /* the transport's, not yet dealt with */
	unsigned protocol_at;          /* where our Via names the transport */
	bool prefers_tcp;              /* it was asked to use UDP, but is large */
	bool may_reconnect;

	bool in_dialog;
	bool rang; /* so there may be an early dialog, with requests of its own */
	bool cancel_wanted;
	bool cancel_sent;
	bool abandoned;
	char *reason;
	size_t record_routes; /* how many the request had */
	struct tag_set hung_up;
};

/* client_tx.c */
struct client_tx *client_tx_new(struct stack *stack, const struct message *request,
				const struct flow *flow, const struct branch *branch);
void client_tx_launch(struct client_tx *tx);
/* Deals with the error in the loop's next turn. */
void client_tx_fail_soon(struct client_tx *tx, int error);

/* client_transport.c */
void client_transport_choose(struct client_tx *tx, const struct message *request);
void client_transport_send(struct client_tx *tx);
/* After an error: whether there is another way to try. */
bool client_transport_recover(struct client_tx *tx);
/* From now on transport errors do not concern it. */
void client_transport_shelter(struct client_tx *tx);

/* client_sequel.c */
void client_send_cancel(struct client_tx *tx);
/* The ACK of a failure takes the place of the request. */
void client_send_ack(struct client_tx *tx, const struct message *response);
