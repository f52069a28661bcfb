/*
 * A growing buffer; { 0 } is an empty one. A failed allocation sets failed and makes later
 * additions do nothing, so that the writer checks once, at the end.
 */
#pragma once

#include <stdarg.h>

#include "pcscf/base/str.h"
#include "pcscf/base/util.h"

struct buf {
	char *data; /* followed by a NUL, once anything was added */
	size_t len;
	size_t size;
	bool failed;
};

void buf_add(struct buf *buf, const void *data, size_t len);
void buf_add_str(struct buf *buf, struct str s);
void buf_add_text(struct buf *buf, const char *text);
void buf_add_char(struct buf *buf, char c);
void buf_add_number(struct buf *buf, uint64_t number);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);
void buf_vprintf(struct buf *buf, const char *format, va_list args) PRINTF_LIKE(2, 0);

/* Never NULL. */
const char *buf_text(const struct buf *buf);
struct str buf_str(const struct buf *buf);

/* Drops the first count bytes. */
void buf_consume(struct buf *buf, size_t count);
/* Empties it, keeping the memory. */
void buf_clear(struct buf *buf);
void buf_free(struct buf *buf);
