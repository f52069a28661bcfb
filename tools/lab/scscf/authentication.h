/* Who sent a REGISTER (TS 24.229 5.4.1.2): by AKA, by digest or, for GIBA, by address. */
#pragma once

#include "pcscf/sip/message/message.h"
#include "tools/lab/scscf/subscribers.h"

struct authentication {
	unsigned status;    /* 200, 401 or 403 */
	const char *reason; /* for 200 the scheme, else why not */
	bool stale;
};

/* With known, the P-CSCF's word that the request came protected is enough. */
struct authentication authenticate(struct subscriber *subscriber, struct message *request,
				   bool known);

/* The 401, or NULL. */
struct message *challenge_new(struct subscriber *subscriber, const struct message *request,
			      bool stale);
