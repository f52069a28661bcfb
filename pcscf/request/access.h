/* The P-Access-Network-Info that we add, on the PCRF's word. */
#pragma once

#include "pcscf/config/config.h"
#include "pcscf/ims/netloc.h"

/*
 * Our network-provided value; empty if the PCRF told nothing. If the PCRF does not name
 * the network, the request, which may be NULL, decides on same-country (TS 24.229 L.3.2.1).
 */
struct netloc_header access_network_provided(const struct netloc *netloc, struct message *request,
					     const struct config *config);
