/*
 * How long a request waits for one server of the core, and how long an emergency call is retried.
 */
#pragma once

#include <stdbool.h>

/* The request, and what else could be done with it. */
struct situation {
	enum {
		SENDING_INVITE,
		SENDING_REGISTER,
		SENDING_OTHER
	} sending;
	bool emergency;       /* it is for an E-CSCF */
	bool last;            /* no other server is left to try */
	unsigned rounds;      /* how often the list of servers has run out */
	unsigned elapsed_ms;  /* since it arrived */
	unsigned timeout_ms;  /* ecscf_timeout_ms or icscf_timeout_ms */
	unsigned progress_ms; /* ecscf_progress_ms */
};

/* As in struct target. */
struct patience {
	unsigned silence_ms;
	unsigned progress_ms;
};

struct patience patience_for(const struct situation *situation);
/* No E-CSCF has taken the request: the pause before the next round, or 0 if time is up. */
unsigned patience_pause_ms(const struct situation *situation);
