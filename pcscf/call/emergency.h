/* A UE's emergency request (TS 24.229 5.2.10.2 to 5.2.10.4). */
#pragma once

#include "pcscf/call/call.h"

extern const struct procedure emergency_procedure;

/* Takes over tx and the attempt. The binding is NULL for an unregistered user. */
void emergency_request(struct calls *calls, struct server_tx *tx, struct attempt *attempt,
		       const struct binding *binding);
