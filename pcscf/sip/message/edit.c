#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/sip/message/message_private.h"
#include "pcscf/sip/message/syntax.h"

enum {
	FIRST_FIELD_ROOM = 20
};

/* The old array is not freed before the message, because a caller may still point into it. */
static bool grow(struct message *message)
{
	size_t room = message->field_room ? 2 * message->field_room : FIRST_FIELD_ROOM;
	struct field *fields = message_alloc(message, room * sizeof *fields);

	if (!fields)
		return false;
	if (message->field_count)
		memcpy(fields, message->fields, message->field_count * sizeof *fields);
	message->fields = fields;
	message->field_room = room;
	return true;
}

void message_insert(struct message *message, size_t index, struct field field)
{
	if (message->field_count == message->field_room && !grow(message))
		return;
	memmove(&message->fields[index + 1], &message->fields[index],
		(message->field_count++ - index) * sizeof field);
	message->fields[index] = field;
}

void message_delete(struct message *message, size_t index)
{
	memmove(&message->fields[index], &message->fields[index + 1],
		(--message->field_count - index) * sizeof *message->fields);
}

/* Every edit's value passes here. A line break would let it add a header field of its own. */
static struct str checked(struct message *message, struct str value)
{
	if (value.p && !has_line_break(value))
		return str_trim(value);
	message_spoil(message, value.p ? -EINVAL : -ENOMEM);
	return str_of("");
}

static void place(struct message *message, size_t index, enum header header, struct str kept)
{
	struct field field = { header, str_of(header_name(header)), checked(message, kept), { 0 } };

	if (header == H_OTHER)
		message_spoil(message, -EINVAL);
	message_insert(message, index, field);
	message_identify(message, header);
}

/*
 * A new field goes before those of its name. If there are none, a field that proxies need goes near
 * the top (RFC 3261 7.3.1).
 */
static size_t index_before(const struct message *message, enum header header)
{
	const struct field *first = message_field(message, header);
	size_t index = 0;

	if (first)
		return (size_t)(first - message->fields);
	if (header == H_VIA)
		return 0;
	if (header != H_ROUTE && header != H_RECORD_ROUTE)
		return message->field_count;
	while (index < message->field_count && message->fields[index].header == H_VIA)
		index++;
	return index;
}

static size_t index_after(const struct message *message, enum header header)
{
	for (size_t index = message->field_count; index > 0; index--)
		if (message->fields[index - 1].header == header)
			return index;
	return index_before(message, header);
}

static PRINTF_LIKE(2, 0) struct str
	formatted(struct message *message, const char *format, va_list args)
{
	char text[512];
	va_list copy;
	int len;

	va_copy(copy, args);
	len = vsnprintf(text, sizeof text, format, copy);
	va_end(copy);
	if (len >= 0 && (size_t)len < sizeof text)
		return message_keep(message, (struct str){ text, (size_t)len });
	return str_of(su_vsprintf(message->home, format, args));
}

void message_add_value(struct message *message, enum header header, struct str value)
{
	place(message, index_after(message, header), header, message_keep(message, value));
}

void message_add(struct message *message, enum header header, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	place(message, index_after(message, header), header, formatted(message, format, args));
	va_end(args);
}

void message_push(struct message *message, enum header header, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	place(message, index_before(message, header), header, formatted(message, format, args));
	va_end(args);
}

void message_set(struct message *message, enum header header, const char *format, ...)
{
	size_t index = index_before(message, header);
	va_list args;

	message_remove(message, header);
	va_start(args, format);
	place(message, index, header, formatted(message, format, args));
	va_end(args);
}

static bool matches_list(const struct message *message, enum header header, struct str list)
{
	for (size_t i = 0; i < message->field_count; i++) {
		struct str value = message->fields[i].value;
		struct str listed;

		if (message->fields[i].header != header)
			continue;
		listed = str_cut(&list, '\n');
		if (!listed.len || listed.len != value.len || memcmp(listed.p, value.p, value.len))
			return false;
	}
	return list.len == 0;
}

void message_set_list(struct message *message, enum header header, struct str list)
{
	size_t index = index_before(message, header);

	if (matches_list(message, header, list))
		return;
	message_remove(message, header);
	while (list.len && !message->error)
		place(message, index++, header, message_keep(message, str_cut(&list, '\n')));
}

void message_add_named(struct message *message, const char *name, const char *value)
{
	struct field field = { .header = header_of(str_of(name)) };

	if (field.header != H_OTHER) {
		message_add_value(message, field.header, str_of(value));
		return;
	}
	if (!is_token(str_of(name)))
		message_spoil(message, -EINVAL);
	field.name = message_keep(message, str_of(name));
	field.value = checked(message, message_keep(message, str_of(value)));
	message_insert(message, message->field_count, field);
}

void message_replace(struct message *message, struct field *field, struct str value)
{
	field->value = checked(message, message_keep(message, value));
	field->raw = (struct str){ 0 };
	message_identify(message, field->header);
}

void message_replace_built(struct message *message, struct field *field, struct buf *value)
{
	if (value->failed)
		message_spoil(message, -ENOMEM);
	message_replace(message, field, buf_str(value));
	buf_free(value);
}

void message_remove(struct message *message, enum header header)
{
	for (size_t i = message->field_count; i-- > 0;)
		if (message->fields[i].header == header)
			message_delete(message, i);
}

void message_remove_named(struct message *message, const char *name)
{
	enum header header = header_of(str_of(name));

	if (header != H_OTHER)
		message_remove(message, header);
	for (size_t i = message->field_count; i-- > 0;)
		if (str_equal_nocase(message->fields[i].name, name))
			message_delete(message, i);
}

void message_pop(struct message *message, enum header header)
{
	struct field *field;
	struct str item;
	bool popped = false;

	while (!popped && (field = message_field(message, header))) {
		struct str rest = field->value;

		popped = str_next_item(&rest, ',', &item);
		field->value = str_trim(rest);
		field->raw = (struct str){ 0 };
		if (!str_next_item(&rest, ',', &item))
			message_delete(message, (size_t)(field - message->fields));
	}
}

void message_remove_items(struct message *message, enum header header,
			  bool (*unwanted)(struct str item, const void *arg), const void *arg)
{
	for (size_t i = 0; i < message->field_count; i++) {
		struct str rest = message->fields[i].value;
		struct buf kept = { 0 };
		bool changed = false;
		struct str item;

		while (message->fields[i].header == header && str_next_item(&rest, ',', &item)) {
			if (unwanted(item, arg)) {
				changed = true;
				continue;
			}
			buf_add_text(&kept, kept.len ? ", " : "");
			buf_add_str(&kept, item);
		}
		if (changed && (kept.len || kept.failed))
			message_replace_built(message, &message->fields[i], &kept);
		else if (changed)
			message_delete(message, i--);
		buf_free(&kept);
	}
}

static bool is_this_token(struct str item, const void *token)
{
	return str_equal_nocase(item, token);
}

void message_remove_item(struct message *message, enum header header, const char *token)
{
	message_remove_items(message, header, is_this_token, token);
}

void message_set_uri(struct message *message, const char *uri)
{
	if (!is_request_uri(str_of(uri)))
		message_spoil(message, -EINVAL);
	message->uri = message_keep(message, str_of(uri)).p;
}

void message_set_body(struct message *message, const char *content_type, struct str body)
{
	if (content_type)
		message_set(message, H_CONTENT_TYPE, "%s", content_type);
	message->body = message_keep(message, body);
}
