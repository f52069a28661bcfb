/* The steps of TS 24.229 5.11.2 that say where a request goes, as a list to try in order. */
#pragma once

#include "tools/ecscf/routing/candidate.h"

struct plan {
	struct candidate *candidates; /* never empty, but for want of memory */
	const char *location;         /* see whereabouts_read() */
	const char *access;           /* the cell or line, or NULL */
	uint64_t returns_from; /* the detour through the EATF that another call began; 0: none */
};

/* Also takes our own Route off the call's request. What it makes lives as long as home. */
struct plan plan_make(su_home_t *home, struct routed_call *call);
