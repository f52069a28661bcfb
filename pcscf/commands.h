/* The daemon's side of pcscfctl's registrations, calls and unregister: see tools/ctl/protocol.h. */
#pragma once

#include "pcscf/pcscf.h"

/* NULL takes them away. */
void commands_register(struct pcscf *pcscf);
