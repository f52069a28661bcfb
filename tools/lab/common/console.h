/* Text from the network, made harmless for a terminal or for JSON; and lines from stdin. */
#pragma once

#include <jansson.h>

#include "pcscf/base/loop.h"
#include "pcscf/base/text.h"

/* Prints one line, escaped as a whole. */
void console_line(const char *format, ...) PRINTF_LIKE(1, 2);

/* Text that is not UTF-8 is escaped. NULL for the empty view, which json_object_set_new() skips. */
json_t *console_string(struct str text);
/* Prints the object as one line, and frees it. */
void console_json(json_t *object);

/* Reads stdin without reading ahead. At its end, the handler gets NULL. */
struct line_reader {
	struct watch watch;
	struct buf line;
	void (*handler)(void *arg, const char *line);
	void *arg;
};

void line_reader_start(struct line_reader *reader, void (*handler)(void *arg, const char *line),
		       void *arg);
/* May be called from the handler, whose line is gone afterwards. */
void line_reader_stop(struct line_reader *reader);
