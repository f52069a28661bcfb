/* A message's life, and looking things up in it. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <sofia-sip/sip_header.h>

#include "pcscf/sip/message/key.h"
#include "pcscf/sip/message/message_private.h"
#include "pcscf/sip/message/syntax.h"

enum {
	USUAL_EXTRA = 1792, /* for the array of fields, and for edits */
	USUAL_HEAD = 512,   /* of a message that we make */
};

static size_t aligned(size_t size)
{
	return (size + sizeof(void *) - 1) / sizeof(void *) * sizeof(void *);
}

/* One allocation serves most messages; its home takes whatever does not fit. */
struct message *message_new(size_t text_size)
{
	size_t spare = aligned(text_size + USUAL_EXTRA);
	struct message *message = malloc(sizeof *message + spare);

	if (message)
		*message = (struct message){ .home = { SU_HOME_INIT(message->home) },
					     .method_name = "",
					     .call_id = "",
					     .from_tag = "",
					     .to_tag = "",
					     .spare = spare };
	return message;
}

void message_free(struct message *message)
{
	if (!message)
		return;
	su_home_deinit(message->home);
	free(message);
}

/*
 * Hands out the spare bytes from their end. The received text is allocated first, so it lies last,
 * and a sanitizer catches any read beyond it.
 */
void *message_alloc(struct message *message, size_t size)
{
	void *memory;

	if (aligned(size) <= message->spare) {
		message->spare -= aligned(size);
		return (char *)(message + 1) + message->spare;
	}
	memory = su_alloc(message->home, (isize_t)size);
	if (!memory)
		message_spoil(message, -ENOMEM);
	return memory;
}

void message_spoil(struct message *message, int error)
{
	if (!message->error)
		message->error = error;
}

struct str message_keep(struct message *message, struct str text)
{
	char *copy = message_alloc(message, text.len + 1);

	if (!copy)
		return str_of("");
	str_copy(copy, text.len + 1, text);
	return (struct str){ copy, text.len };
}

/* We avoid Sofia-SIP's sip_method_code(), which reads past the end of a short name. */
sip_method_t method_of(struct str name)
{
	for (sip_method_t method = sip_method_invite; method <= sip_method_publish; method++)
		if (str_equal(name, sip_method_name(method, "")))
			return method;
	return sip_method_unknown;
}

void message_set_method(struct message *message, struct str name)
{
	message->method = method_of(name);
	message->method_name = message->method == sip_method_unknown
				       ? message_keep(message, name).p
				       : sip_method_name(message->method, "");
}

static const char *keep_text(struct message *message, const char *text)
{
	return text ? message_keep(message, str_of(text)).p : NULL;
}

static struct message *unless_spoiled(struct message *message)
{
	if (!message->error)
		return message;
	message_free(message);
	return NULL;
}

struct message *message_new_request(const struct request_parts *parts)
{
	struct message *request = message_new(USUAL_HEAD);

	if (!request)
		return NULL;
	if (!is_token(str_of(parts->method)))
		message_spoil(request, -EINVAL);
	message_set_method(request, str_of(parts->method));
	message_set_uri(request, parts->uri);
	message_add(request, H_MAX_FORWARDS, "%d", DEFAULT_MAX_FORWARDS);
	message_add_value(request, H_FROM, str_of(parts->from));
	message_add_value(request, H_TO, str_of(parts->to));
	message_add_value(request, H_CALL_ID, str_of(parts->call_id));
	message_add(request, H_CSEQ, "%u %s", parts->cseq, request->method_name);
	return request;
}

/*
 * The tag is derived from the request, so that each stateless response to it gets the same one (RFC
 * 3261 8.2.7).
 */
static void add_to_tag(struct message *response, const struct message *request)
{
	struct key key =
		KEY(str_of(request->via ? request->via->v_branch : NULL), str_of(request->call_id),
		    str_of(request->from_tag), BYTES(request->cseq));
	struct field *to = message_field(response, H_TO);
	struct buf value = { 0 };

	if (!to)
		return;
	buf_add_str(&value, to->value);
	buf_printf(&value, ";tag=%s", key_text(key.half[0]).s);
	message_replace_built(response, to, &value);
}

struct message *message_new_response(const struct message *request, unsigned status,
				     const char *phrase)
{
	static const enum header echoed[] = { H_VIA, H_FROM, H_TO, H_CALL_ID, H_CSEQ };
	struct message *response = message_new(USUAL_HEAD);

	if (!response)
		return NULL;
	if (status < 100 || status > 699 || has_line_break(str_of(phrase)))
		message_spoil(response, -EINVAL);
	response->status = status;
	response->phrase = phrase ? keep_text(response, phrase) : status_phrase(status);
	message_set_method(response, str_of(request->method_name));
	response->call_id = keep_text(response, request->call_id);
	response->from_tag = keep_text(response, request->from_tag);
	response->to_tag = keep_text(response, request->to_tag);
	response->cseq = request->cseq;
	for (size_t i = 0; i < ARRAY_SIZE(echoed); i++)
		message_copy_fields(response, request, echoed[i]);
	if (status > 100 && !*request->to_tag)
		add_to_tag(response, request);
	return response;
}

/*
 * Finds a name or value in the copy of its field's raw text, to avoid copying it twice. It lies
 * there unless the field was edited or folded.
 */
static struct str keep_part(struct message *to, struct str part, struct str raw, struct str kept)
{
	uintptr_t offset = (uintptr_t)part.p - (uintptr_t)raw.p;

	if (offset < kept.len)
		return (struct str){ kept.p + offset, part.len };
	return message_keep(to, part);
}

static void append_copy(struct message *to, const struct field *field)
{
	struct field copy = { .header = field->header };

	if (field->raw.len)
		copy.raw = message_keep(to, field->raw);
	copy.name = keep_part(to, field->name, field->raw, copy.raw);
	copy.value = keep_part(to, field->value, field->raw, copy.raw);
	message_insert(to, to->field_count, copy);
}

void message_copy_fields(struct message *to, const struct message *from, enum header header)
{
	for (size_t i = 0; i < from->field_count; i++)
		if (from->fields[i].header == header)
			append_copy(to, &from->fields[i]);
}

static size_t text_size(const struct message *message)
{
	size_t size = message->body.len;

	for (size_t i = 0; i < message->field_count; i++)
		size += message->fields[i].name.len + message->fields[i].value.len +
			2 * sizeof(void *);
	return size;
}

struct message *message_copy(const struct message *message)
{
	struct message *copy = message && !message->error ? message_new(text_size(message)) : NULL;

	if (!copy)
		return NULL;
	message_set_method(copy, str_of(message->method_name));
	copy->uri = keep_text(copy, message->uri);
	copy->status = message->status;
	copy->phrase = keep_text(copy, message->phrase);
	copy->call_id = keep_text(copy, message->call_id);
	copy->from_tag = keep_text(copy, message->from_tag);
	copy->to_tag = keep_text(copy, message->to_tag);
	copy->cseq = message->cseq;
	copy->via = sip_via_dup(copy->home, message->via);
	if (message->via && !copy->via)
		message_spoil(copy, -ENOMEM);
	copy->source = message->source;
	copy->reply_to = message->reply_to;
	copy->reach = message->reach;
	copy->received_us = message->received_us;
	for (size_t i = 0; i < message->field_count; i++)
		append_copy(copy, &message->fields[i]);
	copy->body = message_keep(copy, message->body);
	return unless_spoiled(copy);
}

struct field *message_field(const struct message *message, enum header header)
{
	for (size_t i = 0; i < message->field_count; i++)
		if (message->fields[i].header == header)
			return &message->fields[i];
	return NULL;
}

bool message_has(const struct message *message, enum header header)
{
	return message_field(message, header) != NULL;
}

struct str message_value(const struct message *message, enum header header)
{
	const struct field *field = message_field(message, header);

	return field ? field->value : (struct str){ 0 };
}

bool message_number(const struct message *message, enum header header, uint32_t *number)
{
	struct str value = message_value(message, header);
	uint64_t parsed = UINT32_MAX;

	/* A number that is too large counts as the largest possible (RFC 3261 20.19). */
	if (str_to_number(str_trim(str_cut(&value, ';')), UINT32_MAX, &parsed) == -EINVAL)
		return false;
	*number = (uint32_t)parsed;
	return true;
}

struct items message_items(const struct message *message, enum header header)
{
	return (struct items){ .message = message, .header = header };
}

bool items_next(struct items *items, struct str *item)
{
	while (!str_next_item(&items->rest, ',', item)) {
		const struct field *field;

		if (items->next_field >= items->message->field_count)
			return false;
		field = &items->message->fields[items->next_field++];
		if (field->header == items->header)
			items->rest = field->value;
	}
	return true;
}

struct str message_first_item(const struct message *message, enum header header)
{
	struct items items = message_items(message, header);
	struct str item;

	return items_next(&items, &item) ? item : (struct str){ 0 };
}

size_t message_count_items(const struct message *message, enum header header)
{
	struct items items = message_items(message, header);
	struct str item;
	size_t count = 0;

	while (items_next(&items, &item))
		count++;
	return count;
}

bool message_has_item(const struct message *message, enum header header, const char *token)
{
	struct items items = message_items(message, header);
	struct str item;

	while (items_next(&items, &item))
		if (str_equal_nocase(item, token))
			return true;
	return false;
}

void message_list(const struct message *message, enum header header, struct buf *out)
{
	for (size_t i = 0; i < message->field_count; i++) {
		if (message->fields[i].header == header) {
			buf_add_str(out, message->fields[i].value);
			buf_add_char(out, '\n');
		}
	}
}

bool message_behind_nat(const struct message *request)
{
	struct addr named;

	return request->via && (addr_parse(&named, str_of(request->via->v_host), 0) ||
				!addr_same_ip(&named, &request->source.remote));
}
