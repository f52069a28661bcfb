/* Whether and when to subscribe again after a setback (RFC 6665 4.1.2 and 4.1.3). */
#pragma once

#include "pcscf/sip/message/message.h"

enum {
	RETRY_NEVER = -1,  /* not before the next REGISTER */
	RETRY_LATER_S = 60 /* for a notifier that needs time, and does not say how much */
};

/* These two return the least number of seconds to wait, or RETRY_NEVER. */

/* A NOTIFY has ended the subscription, with this value of Subscription-State. */
int64_t retry_after_termination(struct str state);
/* A SUBSCRIBE has failed. response is NULL if none came. */
int64_t retry_after_failure(const struct message *response);
