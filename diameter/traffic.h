/*
 * Messages on their way. Sending can block, and deadlocks if done from one of the library's
 * callbacks; so a thread of ours does all of it, and the callbacks only fill a queue.
 */
#pragma once

#include "diameter/library.h"

/* Before the library is started. */
int traffic_start(void);
/* Queues a DPR. */
void traffic_disconnect(size_t peer);
