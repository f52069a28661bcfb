/* The response that goes with each reason for not serving a request (TS 24.229 5.2.10.5). */
#pragma once

#include "pcscf/request/attempt.h"

/* For attempt->reason. */
struct message *refusal_new(const struct attempt *attempt, const struct message *request);

/* These answer the request, and finish the attempt. */
void refuse(struct server_tx *tx, struct attempt *attempt, enum reason reason);
void refuse_relay(struct relay *relay, struct attempt *attempt, enum reason reason);
