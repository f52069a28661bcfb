/* Who may send requests, and which of them become calls. */
#pragma once

#include "pcscf/sip/proxy/proxy.h"

/* Their arg is the struct ecscf. */
extern const struct proxy_handlers admission_handlers;
