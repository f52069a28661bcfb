/* What a bearer asks of its session. */
#pragma once

#include "pcscf/pcrf/media.h"
#include "pcscf/pcrf/pcrf.h"

/* Makes it a call's session, which subscribes to the bearer's events. */
void session_expect_media(struct pcrf_session *session);
/* Whether session_authorise() would do anything, so that nothing is parsed in vain. */
bool session_takes_media(const struct pcrf_session *session);
/* Queues it for the PCRF, unless the settings or the session's state rule that out. */
bool session_authorise(struct pcrf_session *session, const struct negotiation *negotiation,
		       bool forked);
