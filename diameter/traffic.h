/*
 * Messages on their way. Sending can block, and deadlocks if done from one of the library's
 * callbacks; so a thread of ours does all of it, and the callbacks only fill a queue.
 */
#pragma once

#include "diameter/library.h"

/* In the owner's thread, so that it and the library's threads both have their descriptors. */
int traffic_make_queues(void);
bool traffic_uses_descriptor(int fd);
int traffic_highest_descriptor(void);
/* Before the library is started. */
int traffic_start(void);
/* Queues a DPR. */
void traffic_disconnect(size_t peer);
