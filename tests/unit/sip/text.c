#include "tests/unit/sip/text.h"

static struct buf scratch;

const char *text_of(struct str s)
{
	buf_clear(&scratch);
	buf_add_str(&scratch, s);
	return buf_text(&scratch);
}

const char *printed(const struct message *message)
{
	buf_clear(&scratch);
	assert_int_equal(message_print(message, &scratch), 0);
	return buf_text(&scratch);
}

const char *items_of(const struct message *message, enum header header)
{
	struct items items = message_items(message, header);
	struct str item;

	buf_clear(&scratch);
	while (items_next(&items, &item))
		buf_printf(&scratch, "%s%.*s", scratch.len ? "|" : "", STR_ARG(item));
	return buf_text(&scratch);
}

struct message *parsed(struct str bytes)
{
	struct message *message = NULL;
	const char *why = "out of memory";

	if (message_parse(&message, bytes, &why))
		fail_msg("%s: %.*s", why, STR_ARG(bytes));
	return message;
}
