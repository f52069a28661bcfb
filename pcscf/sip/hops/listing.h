/* Private: one URI of a list. It keeps its name looked up, and probes each of its servers. */
#pragma once

#include "pcscf/base/table.h"
#include "pcscf/sip/hops/destination.h"

/* What the listings of a list share. */
struct listing_context {
	struct stack *stack;
	char role[32];
	unsigned probe_interval_ms;
	unsigned probe_timeout_ms;
	loop_handler *on_looked_up;
	void *arg;
};

struct listing {
	struct table_link by_uri;
	unsigned uses; /* a URI may be listed twice, and in the old list as well as the new */
	const struct listing_context *context;
	struct destination destination;
	const struct location *location; /* the resolver's, or else the literal one */
	struct location literal;

	struct resolver_client watch;
	bool looked_up;    /* at least once, with or without success */
	bool unresolvable; /* which has been logged */
	struct timer check_timer;
	struct open_probe *probes;
	struct timer probe_timer;
};

/* NULL for want of memory. The URI has passed hop_check_uri(). */
struct listing *listing_new(const struct listing_context *context, const char *uri,
			    unsigned first_look_up_ms);
void listing_free(struct listing *listing);
/* Begins probing, or goes on with new settings. */
void listing_start(struct listing *listing, unsigned first_probe_ms);
/* Describes its best server. Returns hop->resolved. */
bool listing_describe(const struct listing *listing, struct hop *hop);
void listing_report(struct listing *listing, const struct flow *flow, bool alive);
