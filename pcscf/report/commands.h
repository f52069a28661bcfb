/* The daemon's side of pcscfctl's registrations, calls and unregister: see tools/ctl/protocol.h. */
#pragma once

#include "pcscf/call/call.h"

void commands_register(struct bindings *bindings, struct calls *calls);
void commands_unregister(void);
