/* Turns the core's 200 to a REGISTER into bindings (TS 24.229 5.2.2.1, 5.2.5.1). */
#pragma once

#include "pcscf/registration/registrar.h"
#include "pcscf/request/attempt.h"

struct registrar_answer {
	struct registrar *registrar;
	struct attempt *attempt;
	struct message *request;
	struct message *response;
	const char *token;
	const char *private_identity;
	struct agreement *agreement; /* that the REGISTER came through, or NULL */
};

/* Whether a REGISTER asks for nothing but the end of its contacts. */
bool register_is_leaving(const struct message *request, const struct config *config);

/* The longest time granted to any of the request's contacts. */
uint32_t registrar_answer_expiry(const struct registrar_answer *answer);

/* Makes, renews and ends bindings. sequence becomes the number of the last write, if any. */
int registrar_answer_apply(const struct registrar_answer *answer, uint64_t *sequence);
