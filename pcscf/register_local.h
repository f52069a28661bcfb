/* The emergency REGISTER that we answer ourselves, on the PCRF's word (TS 24.229 5.2.10.1). */
#pragma once

#include "pcscf/attempt.h"

/* Takes over tx and the attempt. */
void register_locally(struct pcscf *pcscf, struct server_tx *tx, struct attempt *attempt);

/* Drops those that are under way; their UEs will retransmit to the next run. */
void register_local_stop(struct pcscf *pcscf);
