/*
 * The session at the PCRF that stands for a registration in the core. A phone that detaches sends
 * no REGISTER, so the PCRF's abort of this session is all that tells us to end its binding.
 */
#pragma once

#include "pcscf/registration/registrar.h"

/*
 * After each 200 to REGISTER: opens one, unless the binding has one that can still be relied on.
 * Nothing waits for the PCRF's answer, and the binding stands whatever that is.
 */
void signalling_session_ensure(const struct registrar *registrar, struct binding *binding);
