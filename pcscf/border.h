/* What may not cross between the access side and the core (TS 24.229 4.4, 5.2.1). */
#pragma once

#include "pcscf/pcscf.h"

/*
 * Removes from a UE's message whatever only the network may say. arg is unused, so that it can be
 * the proxy's handler for responses; the procedures call it for requests.
 */
void border_arriving(void *arg, struct message *message);

/* The proxy's handler: removes from a message for a UE whatever must stay in the network. */
void border_leaving(void *arg, struct message *message, const struct flow *to);
