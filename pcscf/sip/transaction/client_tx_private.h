/* Private: between a client transaction's states and the requests that it derives. */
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
	bool registers;
	bool hold_after_2xx;

	struct flow flow; /* the one last used, which may not be the one that was asked for */
	struct way *way;  /* held; NULL unless the peer is a phone */
	struct delivery *delivery; /* while the request may have to be sent again */
	int error;                 /* that kept it from being sent at all */

	struct message *doubtful; /* a response from an unlisted address: see take_doubtful() */
	uint8_t silences;         /* how often timer A or E has fired */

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
/* Sends the request that client_tx_new() was given. */
void client_tx_launch(struct client_tx *tx, const struct message *request,
		      const struct client_tx_options *options);

/* client_sequel.c */
void client_send_cancel(struct client_tx *tx);
void client_repeat_ack(struct client_tx *tx);
/* The ACK of a failure takes the place of the request. */
void client_send_ack(struct client_tx *tx, const struct message *response);
