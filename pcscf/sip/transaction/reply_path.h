/* Private: where the responses to one request go (RFC 3261 18.2.2), even if the phone moves. */
#pragma once

#include "pcscf/sip/transaction/stack_private.h"
#include "pcscf/sip/transport/way.h"

struct reply_path {
	struct flow flow; /* the request's reply_to */
	uint32_t moves;   /* how often the way had moved when the request came */
	struct way *way;  /* held; NULL for the core, and for a phone that we keep no state for */
};

/* From now on it follows the way, which has just been told of the request. */
void reply_path_follow(struct reply_path *path, struct way *way);
struct reply_path reply_path_copy(const struct reply_path *path);
void reply_path_clear(struct reply_path *path);

void reply_path_send(const struct reply_path *path, struct stack *stack, struct str bytes);
