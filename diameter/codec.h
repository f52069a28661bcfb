/* Between struct rx_message and the library's trees of AVPs. */
#pragma once

#include "diameter/library.h"

/* These return NULL if memory ran out. */
struct msg *encode_request(const struct rx_message *request, const char *peer_realm);
/* The answer takes the request with it, even if it fails. */
struct msg *encode_answer(struct msg *request, const struct rx_message *answer);
struct msg *encode_disconnect(void);

/* Of a message that is ours, or was cleaned. The texts point into it. */
void decode(struct msg *msg, struct rx_message *message);
struct rx_text decode_session_id(struct msg *msg);

/*
 * Makes a received message safe for the library, which aborts or silently drops on much that real
 * peers send. Returns how many mandatory or malformed AVPs it removed.
 */
unsigned clean(struct msg *msg);
