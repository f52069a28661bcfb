/*
 * The timers of the library's state machines, moved to the monotonic clock.
 *
 * freeDiameter keeps each peer's one deadline in wall-clock time, so a step back would suspend its
 * watchdogs and reconnections, and a step forward would make a healthy peer suspect. It also pauses
 * for minutes after some refusals. Every such wait goes through fd_event_timedget(), so the program
 * defines that function, and the dynamic linker prefers it to the library's own.
 */
#pragma once

#include "diameter/library.h"

/* Before the library is started. */
int timers_start(void);
/* Tells whose state machine the calling thread runs, so that its pauses can be kept short. */
void timers_serve(struct peer_hdr *link);

int64_t timers_now_ms(void);
