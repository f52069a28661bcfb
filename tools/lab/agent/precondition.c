#include "tools/lab/agent/precondition.h"

#include "pcscf/base/util.h"

/*
 * Both tables are indexed by the offerer's view, and RFC 3312 5.2 turns that round in the
 * answer.
 */
enum {
	E2E,
	LOCAL,
	REMOTE,
	TYPES
};

enum {
	SEND = 1,
	RECV = 2,
	DIRECTIONS = 4
};

static const char *const types[TYPES] = { "e2e", "local", "remote" };
static const char *const answered_types[TYPES] = { "e2e", "remote", "local" };
static const char *const directions[DIRECTIONS] = { "none", "send", "recv", "sendrecv" };
static const char *const answered_directions[DIRECTIONS] = { "none", "recv", "send", "sendrecv" };

/* One a=curr or a=des line. */
struct status {
	struct str strength; /* empty for a=curr */
	unsigned type;
	unsigned direction;
};

static bool next_choice(struct str *rest, const char *const *words, unsigned count, unsigned *index)
{
	struct str word;

	if (!str_next_item(rest, ' ', &word))
		return false;
	for (*index = 0; *index < count; ++*index)
		if (str_equal_nocase(word, words[*index]))
			return true;
	return false;
}

static bool read_status(struct status *status, const sdp_attribute_t *line, const char *name)
{
	struct str rest = str_of(line->a_value), kind;

	*status = (struct status){ 0 };
	if (!str_equal_nocase(str_of(line->a_name), name) || !str_next_item(&rest, ' ', &kind) ||
	    !str_equal_nocase(kind, "qos"))
		return false;
	if (str_equal(str_of(name), "des") && !str_next_item(&rest, ' ', &status->strength))
		return false;
	return next_choice(&rest, types, TYPES, &status->type) &&
	       next_choice(&rest, directions, DIRECTIONS, &status->direction);
}

/* What the offerer calls remote is our own side, which is always ready. */
static unsigned reserved(const sdp_media_t *offered, unsigned type)
{
	struct status status;

	if (type == REMOTE)
		return SEND | RECV;
	for (const sdp_attribute_t *line = offered->m_attributes; line; line = line->a_next)
		if (read_status(&status, line, "curr") && status.type == type)
			return status.direction;
	return 0;
}

static bool is_awaited(const sdp_media_t *offered, const struct status *desired)
{
	return str_equal_nocase(desired->strength, "mandatory") &&
	       (desired->direction & ~reserved(offered, desired->type));
}

bool precondition_met(const sdp_media_t *offered)
{
	struct status status;

	for (const sdp_attribute_t *line = offered->m_attributes; line; line = line->a_next)
		if (read_status(&status, line, "des") && is_awaited(offered, &status))
			return false;
	return true;
}

static void write_status(struct buf *out, const char *name, struct str strength, unsigned type,
			 unsigned direction)
{
	buf_printf(out, "a=%s:qos ", name);
	if (strength.len)
		buf_printf(out, "%.*s ", STR_ARG(strength));
	buf_printf(out, "%s %s\r\n", answered_types[type], answered_directions[direction]);
}

void precondition_write_answer(struct buf *out, const sdp_media_t *offered)
{
	const struct str none = { 0 };
	struct status status;

	for (const sdp_attribute_t *line = offered->m_attributes; line; line = line->a_next) {
		if (read_status(&status, line, "curr")) {
			write_status(out, "curr", none, status.type,
				     reserved(offered, status.type));
		} else if (read_status(&status, line, "des")) {
			write_status(out, "des", status.strength, status.type, status.direction);
			if (is_awaited(offered, &status))
				write_status(out, "conf", none, status.type, status.direction);
		}
	}
}
