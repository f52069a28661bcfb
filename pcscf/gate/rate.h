/* A token bucket for each source address. */
#pragma once

#include "pcscf/base/addr.h"

struct rates;

struct rate_limit {
	unsigned per_second;
	unsigned burst;
	unsigned reserve; /* tokens that this request must leave for more urgent ones */
};

enum rate_verdict {
	RATE_WITHIN,
	RATE_EXCEEDED,
	RATE_EXCEEDED_NEWLY, /* the first for a while, and so worth a line in the log */
};

struct rates *rates_new(void);
void rates_free(struct rates *rates);

/* Counts one request. All ports, and all addresses of an IPv6 /64, share a bucket. */
enum rate_verdict rates_take(struct rates *rates, const struct addr *source,
			     const struct rate_limit *limit, int64_t now_us);
size_t rates_count(const struct rates *rates);
