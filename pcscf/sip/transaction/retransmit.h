/* Private: a transaction's last message, and the one timer that repeats it and ends the wait. */
#pragma once

#include "pcscf/base/loop.h"
#include "pcscf/base/str.h"

/* { 0 } is an empty one. Its owner may also use the timer for a plain wait. */
struct retransmit {
	struct str bytes;
	struct timer timer;
	unsigned interval_ms;
	unsigned left_ms; /* after the timer next fires */
};

/* Copies the bytes; empty ones free what was there. -ENOMEM. */
int retransmit_keep(struct retransmit *retransmit, struct str bytes);
void retransmit_start(struct retransmit *retransmit, unsigned interval_ms, unsigned total_ms,
		      loop_handler *handler, void *arg);
/* From the handler: doubles the interval, up to a ceiling. False once the time is up. */
bool retransmit_again(struct retransmit *retransmit, unsigned ceiling_ms, loop_handler *handler,
		      void *arg);
void retransmit_free(struct retransmit *retransmit);
