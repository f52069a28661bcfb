/* Private: the Via field, ours and the sender's. */
#pragma once

#include "pcscf/sip/transaction/stack.h"

struct branch {
	uint64_t unique;
	uint64_t loop_mark; /* RFC 5393 4.2.1; 0: none */
};

struct branch_text {
	char s[sizeof "z9hG4bK0123456789abcdef.0123456789abcdef"];
};

struct branch_text branch_text(const struct branch *branch);

void via_push(const struct stack *stack, struct message *request, const struct flow *flow,
	      const struct branch *branch);
/* Where in the printed request our Via names the transport. */
unsigned via_protocol_at(const struct message *request, struct str printed);
/* Whether the request has been here before, when it was given this mark. */
bool via_has_loop_mark(const struct message *request, uint64_t mark);

/* Sets a received request's reply_to and reach, and the received and rport of its topmost Via. */
void via_stamp(struct message *request);
/* Gives a response's topmost Via the interval, if it offers keep-alives (RFC 6223 4.4). */
void via_accept_keep(struct message *response, unsigned interval_s);
