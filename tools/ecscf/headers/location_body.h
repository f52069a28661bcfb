/* Edits of the location objects in a body. Every other byte of it stays as it is. */
#pragma once

#include "pcscf/sip/message/message.h"

/* Step 6b: a gateway that does not know PIDF-LO must not refuse the call for it (RFC 5621 8). */
void location_body_make_optional(struct message *message);
/* Removes the location objects. If memory is short they stay, because the call matters more. */
void location_body_remove(struct message *message);
