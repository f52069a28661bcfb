/* For targets that run the event loop and send: a network of their own, and a clock to turn. */
#pragma once

#include <stdint.h>

/* Enters a network namespace that has only loopback, or ends the process. Starts the loop. */
void sandbox_enter(void);

/* Moves the monotonic clock on, for the loop's thread alone, and runs what is then due. */
void sandbox_advance(int64_t ms);
