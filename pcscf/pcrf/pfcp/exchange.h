/* One believed message, for the files that act on it: tracker.c, nodes.c and procedures.c. */
#pragma once

#include "pcscf/pcrf/pfcp/tracker.h"

struct exchange {
	struct tracker *tracker;
	struct sessions *sessions;
	int64_t now_ms;
	bool from_smf;
	struct addr smf, upf;
	struct association *association; /* NULL if the SMF has not been seen to use that UPF */
	struct pfcp_message message;
};

/* Restarts, released associations, and deleted sets of sessions (TS 29.244 6.2). */
void follow_nodes(const struct exchange *exchange);
/* Establishment, modification, deletion and reports (6.3). */
void follow_sessions(const struct exchange *exchange);
