/* Private: as much of STUN (RFC 5389) as keep-alives need (RFC 5626 8). */
#pragma once

#include "pcscf/base/addr.h"

struct stun_answer {
	char bytes[44];
	size_t len;
};

/* Whether the datagram is STUN rather than SIP. */
bool stun_is_message(struct str datagram);
/* Tells the sender of a Binding request its address. False for any other message. */
bool stun_answer(struct stun_answer *answer, struct str datagram, const struct addr *source);
