/* Private: finds the messages and keep-alives in a stream (RFC 3261 18.3, RFC 5626 4.4.1). */
#pragma once

#include "pcscf/sip/message/message_private.h"

/* { 0 } is one at the start of a stream. */
struct framer {
	struct buf pending;
	size_t taken;       /* of pending, what has been handed out */
	size_t scanned;     /* of the next message, what is known to hold no empty line */
	size_t expected;    /* its length, once that is known */
	uint64_t unwanted;  /* what is still to come of one that is too large */
	unsigned line_ends; /* since the last message or ping */
};

struct frame {
	enum {
		FRAME_MESSAGE,
		FRAME_PING,
		FRAME_LAST /* a message whose end cannot be found; what follows is dropped */
	} type;
	struct str bytes; /* valid until the framer is next used */
	struct defect defect;
};

/* -ENOMEM. */
int framer_add(struct framer *framer, struct str bytes);
bool framer_next(struct framer *framer, size_t max_size, struct frame *frame);
/* Whether a message has begun and not ended. */
bool framer_is_partial(const struct framer *framer);
void framer_free(struct framer *framer);
