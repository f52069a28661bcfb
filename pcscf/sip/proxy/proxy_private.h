/* Private: the proxy's state, and its checks of RFC 3261 16.3. */
#pragma once

#include "pcscf/sip/proxy/proxy.h"
#include "pcscf/sip/transaction/stack_private.h"

struct proxy {
	struct stack *stack;
	struct proxy_handlers handlers;
	void *arg;
	struct proxy_limits limits;
	bool resolves_names;
	struct key_table relays;          /* by Call-ID and the caller's tag */
	struct key_table dialogs;         /* those that have not ended, by Call-ID and both tags */
	struct exchange *orphans;         /* those that have outlived their relay */
	struct noted_referral *referrals; /* the oldest first */
	size_t referral_count;
};

/* Whether Max-Forwards lets the request go further. */
bool proxy_may_forward(const struct message *request);
/* Answers tx with 420, and returns true, if request requires of a proxy what we lack. */
bool proxy_refuse_extensions(struct server_tx *tx, const struct message *request);

/* The last steps before a message is relayed. */
void proxy_let_out(struct proxy *proxy, struct message *message, const struct flow *to);

/* transfer.c */
void proxy_forget_referrals(struct proxy *proxy);
