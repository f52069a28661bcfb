#include <errno.h>

#include <sofia-sip/sip_status.h>

#include "pcscf/sip/message/message_private.h"

const char *status_phrase(unsigned status)
{
	const char *phrase = sip_status_phrase((int)status);

	if (status == 430) /* RFC 5626, which Sofia-SIP predates */
		return "Flow Failed";
	return phrase && *phrase ? phrase : "Unknown";
}

static void print_start_line(const struct message *message, struct buf *out)
{
	if (message->status) {
		buf_add_text(out, "SIP/2.0 ");
		buf_add_number(out, message->status);
		buf_add_char(out, ' ');
		buf_add_text(out, message->phrase);
		buf_add_text(out, "\r\n");
	} else {
		buf_add_text(out, message->method_name);
		buf_add_char(out, ' ');
		buf_add_text(out, message->uri);
		buf_add_text(out, " SIP/2.0\r\n");
	}
}

static void print_field(const struct field *field, struct buf *out)
{
	if (field->raw.len) {
		buf_add_str(out, field->raw);
		return;
	}
	buf_add_str(out, field->name);
	buf_add_text(out, ": ");
	buf_add_str(out, field->value);
	buf_add_text(out, "\r\n");
}

/* field is the one that the message has, or NULL. */
static void print_length(const struct field *field, size_t length, struct buf *out)
{
	uint64_t stated;

	if (field && str_to_number(field->value, length, &stated) == 0 && stated == length) {
		print_field(field, out);
		return;
	}
	buf_add_text(out, "Content-Length: ");
	buf_add_number(out, length);
	buf_add_text(out, "\r\n");
}

int message_print(const struct message *message, struct buf *out)
{
	const struct field *length = message_field(message, H_CONTENT_LENGTH);

	if (message->error)
		return message->error;
	print_start_line(message, out);
	for (size_t i = 0; i < message->field_count; i++) {
		const struct field *field = &message->fields[i];

		if (field == length)
			print_length(field, message->body.len, out);
		else if (field->header != H_CONTENT_LENGTH)
			print_field(field, out);
	}
	if (!length)
		print_length(NULL, message->body.len, out);
	buf_add_text(out, "\r\n");
	buf_add_str(out, message->body);
	return out->failed ? -ENOMEM : 0;
}
