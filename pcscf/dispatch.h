/* Hands what the proxy receives to the gate, and each new request to its procedure. */
#pragma once

#include "pcscf/sip/proxy/proxy.h"

/* Their arg is the struct pcscf. */
extern const struct proxy_handlers dispatch_handlers;
