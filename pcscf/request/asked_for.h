/* What a UE's request asks for. Admission and dispatch both need it, and it is worked out once. */
#pragma once

#include "pcscf/config/config.h"

/* A call to where a PSAP has referred the UE asks for the service of the call that it continues. */
struct asked_for asked_for_in(struct message *request, const struct config *config,
			      const struct proxy *proxy);
