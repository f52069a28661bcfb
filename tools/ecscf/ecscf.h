/* The running E-CSCF: its proxy, its next hops, its database and its calls. */
#pragma once

#include "tools/ecscf/config.h"

struct ecscf {
	const struct config *config; /* changes with each reload: keep no pointer into it */
	struct proxy *proxy;
	struct hops *hops[CONFIGURED_ROLES];
	struct storage *storage; /* NULL if there is no place for a database */
	struct call *calls;      /* the newest first */
	size_t call_count;
	int64_t warned_untrusted_ms;
};

/* ecscf_stop() follows even if this fails. */
int ecscf_start(struct ecscf *ecscf, const struct config *config, struct error *err);
int ecscf_reload(struct ecscf *ecscf, const struct config *config, struct error *err);
void ecscf_stop(struct ecscf *ecscf);
