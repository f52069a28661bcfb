/*
 * Which requests are let in at all. A refusal here is stateless, and reaches neither the PCRF nor
 * the table of attempts.
 */
#pragma once

#include "pcscf/ipsec/ipsec.h"
#include "pcscf/request/routes.h"

struct admission_context {
	const struct config *config;
	struct proxy *proxy;
	struct ipsec *ipsec; /* NULL without [ipsec] */
	const struct routes *routes;
	/* About what proxy_dialog_user() has returned. */
	bool (*is_emergency_call)(const void *call);
};

/* The context is copied. */
struct admission *admission_new(const struct admission_context *context);
void admission_free(struct admission *admission);

/* As the handlers of these names in stack.h. */
unsigned admission_admit(struct admission *admission, struct message *request, const char **phrase);
bool admission_may_answer(struct admission *admission, const struct flow *source);

bool admission_overloaded(const struct admission *admission);
