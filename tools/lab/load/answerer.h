/* The far end of the load generator's calls: 180 and 200 at once, and the delay of each INVITE. */
#pragma once

#include "pcscf/base/addr.h"
#include "pcscf/base/error.h"
#include "tools/lab/load/summary.h"

struct answerer;

struct answerer *answerer_new(const struct addr *address, struct summary *summary,
			      struct error *err);
void answerer_free(struct answerer *answerer);
