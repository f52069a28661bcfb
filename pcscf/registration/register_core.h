/* A REGISTER that the IMS core answers (TS 24.229 5.2.2). */
#pragma once

#include "pcscf/registration/registrar.h"
#include "pcscf/request/attempt.h"

/* Takes over tx and the attempt. */
void register_in_core(struct registrar *registrar, struct server_tx *tx, struct attempt *attempt);
