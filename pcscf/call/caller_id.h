/*
 * The From of a phone's request, as the core sees it. Some S-CSCFs, Kamailio's among them, discard
 * our P-Asserted-Identity and assert the user and host of From instead. A phone could then give any
 * caller ID, and a tel URI there would give a malformed one.
 */
#pragma once

#include "pcscf/sip/proxy/relay.h"

/*
 * Unless From is anonymous or a SIP identity of the set, the core is shown one that is. Call it
 * after identities_assert(). Returns 0 or -ENOMEM.
 */
int caller_id_enforce(struct relay *relay, const char *identities);
