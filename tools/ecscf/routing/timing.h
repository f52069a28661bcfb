/* How long a request waits for one server, and how long PSAPs that are out of reach are retried. */
#pragma once

#include "tools/ecscf/routing/router.h"

/* The request, and what else could be done with it. */
struct
try {
	enum role role; /* of the next hop */
	bool invite;
	bool last;       /* no other server is left to try */
	unsigned rounds; /* how often all have been out of reach */
};

/* An EATF or an LRF, which the request can do without. */
bool role_is_consulted(enum role role);

/* The hop as a target, with its deadlines. It points into hop. */
struct target timing_target(const struct config *config, const struct try *try,
			    const struct hop *hop);
/* All are out of reach: the pause before they are tried again, or 0 if time is up. */
unsigned timing_pause_ms(const struct config *config, unsigned rounds, int64_t elapsed_ms);
