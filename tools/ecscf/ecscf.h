/* The running E-CSCF: its proxy, its next hops, its database and its calls. */
#pragma once

#include "tools/ecscf/call/call.h"

struct ecscf {
	struct router router;
	struct calls calls;
	int64_t warned_untrusted_ms;
};

/* ecscf_stop() follows even if this fails. */
int ecscf_start(struct ecscf *ecscf, const struct config *config, struct error *err);
int ecscf_reload(struct ecscf *ecscf, const struct config *config, struct error *err);
void ecscf_stop(struct ecscf *ecscf);
