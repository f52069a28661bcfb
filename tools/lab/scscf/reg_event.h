/* The reg event (RFC 3680; TS 24.229 5.4.2). It tells of normal registrations alone. */
#pragma once

#include "tools/lab/scscf/binding.h"
#include "tools/lab/scscf/home.h"

/* Whether the request is a SUBSCRIBE to it. */
bool is_reg_event(const struct message *request);
/* A first SUBSCRIBE, or one within its dialog. */
void reg_event_on_subscribe(struct home *home, struct server_tx *tx);

/* Tells the watchers the whole state. ending, unless NULL, is a binding that ends by that event. */
void reg_event_notify(struct subscriber *subscriber, const struct binding *ending,
		      const char *event);
/* Forgets the watchers without telling them. */
void reg_event_forget(struct subscriber *subscriber);
