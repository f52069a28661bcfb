/* Takes a call's first request from one candidate to the next, until one answers. */
#pragma once

#include "tools/ecscf/call.h"

/* Sets call->routing, and sends the request on its way or refuses it. */
void routing_start(struct call *call);
void routing_free(struct routing *routing);

/* The next hop has failed; or has sent a response from 101 to 299. */
void routing_failed(struct routing *routing, const struct failure *failure);
void routing_progressed(struct routing *routing, unsigned status);

/* Names the request on its detour through the EATF. */
uint64_t routing_id(const struct routing *routing);
/* It has come back as another call, whose outcome is now this one's. */
void routing_returned(struct routing *routing);

/* Reports what came of the request. status is 0 if it had no final response. */
void routing_finish(struct routing *routing, const char *outcome, unsigned status);
