/* Text from a message, in the forms that the procedures need. It lives as long as the message. */
#pragma once

#include "pcscf/sip/message/message.h"

/* The values of all fields of one name, as one list. */
struct str fields_join(struct message *message, enum header header);
/* A copy that ends in NUL; NULL if out of memory. */
const char *fields_copy(struct message *message, struct str text);
