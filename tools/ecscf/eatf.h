/* The detour through the EATF, which anchors a call for a handover to CS (5.11.2 step 1). */
#pragma once

#include "tools/ecscf/call.h"

/*
 * Whether a request, with our Route still on it, should take the detour. If it is returning from
 * one, the call that sent it is told.
 */
bool eatf_arrive(struct ecscf *ecscf, const struct message *request);

/* Steps 1a and 1c. */
void eatf_prepare(struct message *request, const struct call *call, const struct hop *hop);
