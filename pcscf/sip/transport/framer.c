#include "pcscf/sip/transport/framer.h"

#include <errno.h>

#include "pcscf/sip/message/syntax.h"

static const struct defect too_large = { 513, "Message Too Large" };
static const struct defect bad_length = { 400, "Bad Content-Length" };

int framer_add(struct framer *framer, struct str bytes)
{
	buf_add_str(&framer->pending, bytes);
	return framer->pending.failed ? -ENOMEM : 0;
}

static struct str unread(const struct framer *framer)
{
	return str_skip(buf_str(&framer->pending), framer->taken);
}

static void skip_unwanted(struct framer *framer)
{
	size_t count = unread(framer).len;

	if (count > framer->unwanted)
		count = (size_t)framer->unwanted;
	framer->taken += count;
	framer->unwanted -= count;
}

static bool take_ping(struct framer *framer)
{
	for (struct str rest = unread(framer); rest.len; rest = str_skip(rest, 1)) {
		if (rest.p[0] != '\r' && rest.p[0] != '\n') {
			framer->line_ends = 0;
			break;
		}
		framer->taken++;
		if (rest.p[0] == '\n' && ++framer->line_ends % 2 == 0)
			return true;
	}
	return false;
}

/* A missing Content-Length is taken for 0; two that differ leave the end in doubt. */
static int read_content_length(struct str head, uint64_t *length)
{
	struct field field;
	bool found = false;

	*length = 0;
	line_next(&head);
	while (field_next(&head, &field)) {
		uint64_t stated;
		int rc;

		if (field.header != H_CONTENT_LENGTH)
			continue;
		rc = str_to_number(field.value, UINT32_MAX, &stated);
		if (rc || (found && stated != *length))
			return rc ? rc : -EINVAL;
		*length = stated;
		found = true;
	}
	return 0;
}

/* Learns how long the next message is. Returns whether it is one to refuse, in *frame. */
static bool measure(struct framer *framer, size_t max_size, struct frame *frame)
{
	struct str rest = unread(framer);
	struct str head = { rest.p, head_length(rest, framer->scanned) };
	uint64_t body = 0;
	int rc = head.len ? read_content_length(head, &body) : -ERANGE;

	if (!head.len && rest.len <= max_size) {
		framer->scanned = rest.len > 2 ? rest.len - 2 : 0;
		return false;
	}
	framer->scanned = 0;
	if (rc == 0 && head.len + body <= max_size) {
		framer->expected = head.len + (size_t)body;
		return false;
	}
	*frame = (struct frame){ rc ? FRAME_LAST : FRAME_MESSAGE, head.len ? head : rest,
				 rc == -EINVAL ? bad_length : too_large };
	framer->unwanted = rc ? UINT64_MAX : head.len + body;
	return true;
}

/* An idle connection holds no buffer. */
static void compact(struct framer *framer)
{
	if (unread(framer).len)
		buf_consume(&framer->pending, framer->taken);
	else
		buf_free(&framer->pending);
	framer->taken = 0;
}

bool framer_next(struct framer *framer, size_t max_size, struct frame *frame)
{
	skip_unwanted(framer);
	if (take_ping(framer)) {
		*frame = (struct frame){ .type = FRAME_PING };
		return true;
	}
	if (!framer->expected && measure(framer, max_size, frame))
		return true;
	if (!framer->expected || unread(framer).len < framer->expected) {
		compact(framer);
		return false;
	}
	*frame = (struct frame){ FRAME_MESSAGE, { unread(framer).p, framer->expected }, { 0 } };
	framer->taken += framer->expected;
	framer->expected = 0;
	return true;
}

bool framer_is_partial(const struct framer *framer)
{
	return framer->unwanted || unread(framer).len;
}

void framer_free(struct framer *framer)
{
	buf_free(&framer->pending);
}
