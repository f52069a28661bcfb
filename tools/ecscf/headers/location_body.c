#include "tools/ecscf/headers/location_body.h"

#include "pcscf/sip/message/body.h"
#include "tools/ecscf/headers/whereabouts.h"

enum {
	MAX_PARTS = 64
};

static const char *end_of(struct str s)
{
	return s.p + s.len;
}

static void add_range(struct buf *out, const char *from, const char *to)
{
	buf_add(out, from, (size_t)(to - from));
}

static bool is_whole_body(const struct message *message)
{
	struct str type = message_value(message, H_CONTENT_TYPE);

	return str_equal_nocase(str_trim(str_cut(&type, ';')), PIDF_TYPE);
}

static void add_optional_disposition(struct buf *out, struct str disposition)
{
	struct str param;
	struct str type = str_trim(str_cut(&disposition, ';'));

	buf_add_str(out, type.len ? type : str_of("render"));
	while (str_next_item(&disposition, ';', &param))
		if (!str_param(param, "handling", NULL))
			buf_printf(out, ";%.*s", STR_ARG(param));
	buf_add_text(out, ";handling=optional");
}

/* One header of a part, with its continuation lines, and without its line end. */
static struct str next_header(struct str *rest)
{
	struct str header = *rest;

	do
		str_cut(rest, '\n');
	while (rest->len && (rest->p[0] == ' ' || rest->p[0] == '\t'));
	header.len -= rest->len;
	return str_trim(header);
}

/* Adds the body from done to the end of the part's disposition, and returns where that is. */
static const char *add_optional_part(struct buf *out, const char *done, struct str headers)
{
	struct str rest = str_trim(headers);
	const char *end = end_of(rest);

	while (rest.len) {
		struct str header = next_header(&rest);
		struct str value = header;

		if (!str_equal_nocase(str_trim(str_cut(&value, ':')), "Content-Disposition"))
			continue;
		add_range(out, done, header.p);
		buf_add_text(out, "Content-Disposition: ");
		add_optional_disposition(out, value);
		return end_of(header);
	}
	add_range(out, done, end);
	buf_add_text(out, "\r\nContent-Disposition: ");
	add_optional_disposition(out, str_of(""));
	return end;
}

static void make_parts_optional(struct message *message, struct buf *out)
{
	struct body_part parts[MAX_PARTS];
	size_t count = body_parts(message, parts, MAX_PARTS);
	const char *done = message->body.p;

	for (size_t i = 0; i < count; i++)
		if (str_equal_nocase(parts[i].type, PIDF_TYPE) && parts[i].headers.len)
			done = add_optional_part(out, done, parts[i].headers);
	if (done == message->body.p)
		return;
	add_range(out, done, end_of(message->body));
	if (!out->failed)
		message_set_body(message, NULL, buf_str(out));
}

void location_body_make_optional(struct message *message)
{
	struct buf out = { 0 };

	if (is_whole_body(message)) {
		add_optional_disposition(&out, message_value(message, H_CONTENT_DISPOSITION));
		if (!out.failed)
			message_set(message, H_CONTENT_DISPOSITION, "%s", buf_text(&out));
	} else {
		make_parts_optional(message, &out);
	}
	buf_free(&out);
}

static void remove_body(struct message *message)
{
	message_set_body(message, NULL, str_of(""));
	message_remove(message, H_CONTENT_TYPE);
	message_remove(message, H_CONTENT_DISPOSITION);
	message_remove_named(message, "Content-ID");
}

void location_body_remove(struct message *message)
{
	struct body_part parts[MAX_PARTS];
	size_t count = body_parts(message, parts, MAX_PARTS);
	const char *done = message->body.p;
	struct buf out = { 0 };
	size_t removed = 0;

	for (size_t i = 0; i < count; i++)
		removed += str_equal_nocase(parts[i].type, PIDF_TYPE);
	if (removed && removed == count)
		remove_body(message);
	if (!removed || removed == count)
		return;

	for (size_t i = 0; i < count; i++) {
		if (!str_equal_nocase(parts[i].type, PIDF_TYPE))
			continue;
		add_range(&out, done, parts[i].whole.p);
		done = end_of(parts[i].whole);
	}
	add_range(&out, done, end_of(message->body));
	if (!out.failed)
		message_set_body(message, NULL, buf_str(&out));
	buf_free(&out);
}
