/* An ordinary request from a UE with a normal registration (TS 24.229 5.2.6.3). */
#pragma once

#include "pcscf/call/call.h"

extern const struct procedure originating_procedure;

/* Takes over tx and the attempt. */
void originating_request(struct calls *calls, struct server_tx *tx, struct attempt *attempt,
			 const struct binding *binding);
