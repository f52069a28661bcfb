#include "pcscf/sip/message/fields.h"

#include "pcscf/base/buf.h"

const char *fields_copy(struct message *message, struct str text)
{
	return text.len ? su_strndup(message->home, text.p, (isize_t)text.len) : "";
}

struct str fields_join(struct message *message, enum header header)
{
	struct str joined = { 0 };
	struct buf all = { 0 };

	for (size_t i = 0; i < message->field_count; i++) {
		if (message->fields[i].header != header)
			continue;
		if (!joined.len) {
			joined = message->fields[i].value;
			continue;
		}
		buf_add_text(&all, ", ");
		buf_add_str(&all, message->fields[i].value);
	}
	if (all.len)
		joined = str_of(su_sprintf(message->home, "%.*s%s", STR_ARG(joined), all.data));
	buf_free(&all);
	return joined;
}
