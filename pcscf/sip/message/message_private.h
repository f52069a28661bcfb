/* Private: what the engine does with messages beyond message.h. */
#pragma once

#include "pcscf/sip/message/message.h"

enum {
	DEFAULT_MAX_FORWARDS = 70
};

/* Why a message cannot be used: the status and phrase to refuse it with, or status 0. */
struct defect {
	unsigned status;
	const char *phrase;
};

/* Never NULL. */
const char *status_phrase(unsigned status);

sip_method_t method_of(struct str name);

/* With room for about so much text. */
struct message *message_new(size_t text_size);
/*
 * Allocates memory that lives as long as the message. If there is none, it spoils the message and
 * returns NULL.
 */
void *message_alloc(struct message *message, size_t size);
void message_set_method(struct message *message, struct str name);

/*
 * Reads as much as it can, so that a defective request can still be answered if it has a via. NULL
 * only for want of memory.
 */
struct message *message_read(struct str bytes, size_t max_fields, struct defect *defect);

/* Brings call_id, a tag or cseq into line with that field. False if the field is unusable. */
bool message_identify(struct message *message, enum header header);

/* Marks the message, so that printing it fails. */
void message_spoil(struct message *message, int error);
/*
 * Copies the text into the message, with a NUL after it. If there is no memory, it spoils the
 * message and returns "".
 */
struct str message_keep(struct message *message, struct str text);

struct field *message_field(const struct message *message, enum header header);
/* The first item of that name; empty if there is none. */
struct str message_first_item(const struct message *message, enum header header);
size_t message_count_items(const struct message *message, enum header header);
/* The number that the first such field begins with, ahead of any parameters. */
bool message_number(const struct message *message, enum header header, uint32_t *number);

/* The field's text must live as long as the message. */
void message_insert(struct message *message, size_t index, struct field field);
void message_delete(struct message *message, size_t index);
/* As message_add(), for any bytes. */
void message_add_value(struct message *message, enum header header, struct str value);
/* As message_replace(), and frees the buffer. */
void message_replace_built(struct message *message, struct field *field, struct buf *value);
/* Appends the fields of that name that another message has, byte for byte. */
void message_copy_fields(struct message *to, const struct message *from, enum header header);

/* Appends the value of each field of that name to out, each followed by LF. */
void message_list(const struct message *message, enum header header, struct buf *out);
/* Replaces the fields of that name with a list from message_list(), unless they equal it. */
void message_set_list(struct message *message, enum header header, struct str list);
