/* How a phone tells where it is (TS 24.229 5.1.6.8.2, steps 4, 8 and 9). */
#pragma once

#include "pcscf/sip/message/message.h"
#include "tools/lab/ue/settings.h"

void location_add_access(struct message *message, const struct whereabouts *whereabouts);

/* Gives an emergency request its body, and whatever location is known: by reference, by value. */
void location_set_body(struct message *request, const struct whereabouts *whereabouts,
		       const char *type, struct str content);
