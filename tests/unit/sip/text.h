/* Assertions about messages and their text. */
#pragma once

#include "pcscf/sip/message/message.h"
#include "tests/unit/unit.h"

/* A string literal, with any NULs in it. */
#define LITERAL(text) ((struct str){ text, sizeof(text) - 1 })

/* These return text that is valid until the next call. */
const char *text_of(struct str s);
const char *printed(const struct message *message);
/* The items of that name, joined by "|". */
const char *items_of(const struct message *message, enum header header);

#define assert_str(s, expected) assert_string_equal(text_of(s), expected)
#define assert_items(message, header, expected) \
	assert_string_equal(items_of(message, header), expected)

struct message *parsed(struct str bytes);
