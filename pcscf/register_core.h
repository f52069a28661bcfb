/* A REGISTER that the IMS core answers (TS 24.229 5.2.2). */
#pragma once

#include "pcscf/attempt.h"

/* Takes over tx and the attempt. */
void register_in_core(struct pcscf *pcscf, struct server_tx *tx, struct attempt *attempt);
