/* Hands each request that belongs to no relayed dialog to its procedure. */
#pragma once

#include "pcscf/pcscf.h"

/* The proxy's handlers; arg is the struct pcscf. */
void dispatch_request(void *arg, struct server_tx *tx);
void dispatch_stranger(void *arg, struct server_tx *tx);
