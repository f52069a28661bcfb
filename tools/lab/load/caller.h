/* The phones' side of a load run: it plays each scenario through, and counts how it ended. */
#pragma once

#include "pcscf/base/loop.h"
#include "tools/lab/load/phones.h"
#include "tools/lab/load/summary.h"

struct caller_config {
	struct addr pcscf;
	struct phones phones;
	unsigned hold_ms;
	unsigned expires_s;
	unsigned timeout_ms;

	void (*accepted)(void *arg, const struct addr *address, const char *imsi);
	loop_handler *ended; /* a scenario has */
	void *arg;
};

struct caller;

/* config and summary must outlive it. */
struct caller *caller_new(const struct caller_config *config, struct summary *summary,
			  struct error *err);
/* What is still in flight counts as unfinished. */
void caller_free(struct caller *caller);

/* turn picks the phone, and must be new each time. */
int caller_start(struct caller *caller, enum scenario scenario, uint64_t turn, struct error *err);
unsigned caller_in_flight(const struct caller *caller);
