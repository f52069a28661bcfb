/*
 * Which requests are let in at all. A refusal here is stateless, and reaches neither the PCRF nor
 * the table of attempts.
 */
#pragma once

#include "pcscf/pcscf.h"

struct admission *admission_new(void);
void admission_free(struct admission *admission);

/* The proxy's handlers; arg is the struct pcscf. */
unsigned admission_admit(void *arg, struct message *request, const char **phrase);
bool admission_may_answer(void *arg, const struct flow *source);

bool admission_overloaded(const struct admission *admission);

/* Whether there is room for one more. The last tenth of a limit is kept for emergencies. */
bool admission_has_room(size_t count, unsigned limit, bool emergency);
