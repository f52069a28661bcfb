#include "pcscf/base/buf.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	FIRST_SIZE = 256
};

/* Makes room for len more bytes and the NUL. */
static bool reserve(struct buf *buf, size_t len)
{
	size_t size = buf->size ? buf->size : FIRST_SIZE;
	char *data;

	if (buf->failed)
		return false;
	if (buf->data && len < buf->size - buf->len)
		return true;
	while (size - buf->len <= len && size < SIZE_MAX / 4)
		size *= 2;
	data = size - buf->len > len ? realloc(buf->data, size) : NULL;
	if (!data) {
		buf->failed = true;
		return false;
	}
	buf->data = data;
	buf->size = size;
	return true;
}

void buf_add(struct buf *buf, const void *data, size_t len)
{
	if (!reserve(buf, len))
		return;
	if (len)
		memcpy(buf->data + buf->len, data, len);
	buf->len += len;
	buf->data[buf->len] = '\0';
}

void buf_add_str(struct buf *buf, struct str s)
{
	buf_add(buf, s.p, s.len);
}

void buf_add_text(struct buf *buf, const char *text)
{
	buf_add_str(buf, str_of(text));
}

void buf_add_char(struct buf *buf, char c)
{
	buf_add(buf, &c, 1);
}

void buf_add_number(struct buf *buf, uint64_t number)
{
	char digits[20];
	size_t first = sizeof digits;

	do {
		digits[--first] = (char)('0' + number % 10);
		number /= 10;
	} while (number);
	buf_add(buf, digits + first, sizeof digits - first);
}

void buf_vprintf(struct buf *buf, const char *format, va_list args)
{
	size_t len = 0;

	while (reserve(buf, len)) {
		size_t room = buf->size - buf->len;
		va_list copy;
		int printed;

		va_copy(copy, args);
		printed = vsnprintf(buf->data + buf->len, room, format, copy);
		va_end(copy);
		if (printed >= 0 && (size_t)printed < room) {
			buf->len += (size_t)printed;
			return;
		}
		buf->data[buf->len] = '\0';
		buf->failed = printed < 0;
		len = (size_t)printed;
	}
}

void buf_printf(struct buf *buf, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	buf_vprintf(buf, format, args);
	va_end(args);
}

const char *buf_text(const struct buf *buf)
{
	return buf->len ? buf->data : "";
}

struct str buf_str(const struct buf *buf)
{
	return (struct str){ buf_text(buf), buf->len };
}

void buf_consume(struct buf *buf, size_t count)
{
	if (count > buf->len)
		count = buf->len;
	if (count == 0)
		return;
	buf->len -= count;
	memmove(buf->data, buf->data + count, buf->len + 1);
}

void buf_clear(struct buf *buf)
{
	buf_consume(buf, buf->len);
	buf->failed = false;
}

void buf_free(struct buf *buf)
{
	free(buf->data);
	*buf = (struct buf){ 0 };
}
