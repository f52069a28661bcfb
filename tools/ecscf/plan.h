/* The steps of TS 24.229 5.11.2 that say where a request goes, as a list to try in order. */
#pragma once

#include "tools/ecscf/candidate.h"

struct plan {
	struct candidate *candidates; /* never empty, but for want of memory */
	const char *location;         /* see whereabouts_read() */
	const char *access;           /* the cell or line, or NULL */
};

/* Also takes our own Route off the call's request. What it makes lives as long as home. */
struct plan plan_make(su_home_t *home, struct call *call);
