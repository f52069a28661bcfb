/* The emergency REGISTER that we answer ourselves, on the PCRF's word (TS 24.229 5.2.10.1). */
#pragma once

#include "pcscf/registration/registrar.h"
#include "pcscf/request/attempt.h"

/* Takes over tx and the attempt. */
void register_locally(struct registrar *registrar, struct server_tx *tx, struct attempt *attempt);

/* Drops those that are under way; their UEs will retransmit to the next run. */
void register_local_stop(struct registrar *registrar);
