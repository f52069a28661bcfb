/* What a request says about where its sender is (TS 24.229 5.11.2 steps 5 and 5A). */
#pragma once

#include "pcscf/sip/message/message.h"
#include "tools/ecscf/psaps/selection.h"

#define PIDF_TYPE "application/pidf+xml"

/*
 * Fills in all of the query but its service, with views of the request. Returns a word for what
 * became of the location object: used, absent, by_reference, not_permitted, or pidf_read()'s.
 */
const char *whereabouts_read(struct query *query, const struct message *request);

/* Whether the request is known to come from a fixed line. */
bool whereabouts_fixed(const struct message *request);
