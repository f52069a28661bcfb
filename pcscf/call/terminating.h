/* A request from the core for a UE (TS 24.229 5.2.6.4), a PSAP's callback among them. */
#pragma once

#include "pcscf/call/call.h"

extern const struct procedure terminating_procedure;

/* Takes over tx and the attempt. */
void terminating_request(struct calls *calls, struct server_tx *tx, struct attempt *attempt);
