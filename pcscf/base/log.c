#include "pcscf/base/log.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log_writer.h"

enum {
	LINE_SIZE = 4096,
	VALUE_MAX = 700, /* so that one long value cannot push the verdict off its line */
	MASK_FROM = 6,   /* digits in a row */
	MASK_KEEPS = 3,  /* at the end of the run: enough to tell two test phones apart */
};

struct line {
	char text[LINE_SIZE];
	size_t len;
};

static _Atomic enum log_level threshold = LEVEL_INFO;
static atomic_bool identities_shown;

void log_configure(enum log_level level, bool show_identities)
{
	threshold = level;
	identities_shown = show_identities;
}

bool log_wants(enum log_level level)
{
	return level <= threshold;
}

struct log_field log_str(const char *key, struct str text)
{
	return (struct log_field){ key, LOG_FIELD_TEXT, .text = text };
}

struct log_field log_text(const char *key, const char *text)
{
	return log_str(key, str_of(text));
}

struct log_field log_identity(const char *key, const char *text)
{
	return (struct log_field){ key, LOG_FIELD_IDENTITY, .text = str_of(text) };
}

struct log_field log_number(const char *key, int64_t number)
{
	return (struct log_field){ key, LOG_FIELD_NUMBER, .number = number };
}

struct log_field log_addr(const char *key, const struct addr *addr)
{
	return (struct log_field){ key, LOG_FIELD_ADDR, .addr = addr };
}

/* The last byte is kept for the line end. */
static void put(struct line *line, char c)
{
	if (line->len < LINE_SIZE - 1)
		line->text[line->len++] = c;
}

static void put_text(struct line *line, const char *text)
{
	while (*text)
		put(line, *text++);
}

static bool is_plain(unsigned char c)
{
	return c > ' ' && c < 0x7f && c != '"' && c != '\\' && c != '=';
}

static void put_escaped(struct line *line, unsigned char c)
{
	char escape[sizeof "\\xff"];

	if (c == '"' || c == '\\')
		put(line, '\\');
	if (c >= ' ' && c < 0x7f) {
		put(line, (char)c);
		return;
	}
	snprintf(escape, sizeof escape, "\\x%02x", c);
	put_text(line, escape);
}

static void put_value(struct line *line, struct str value)
{
	size_t end = line->len + VALUE_MAX;
	bool quoted = false;

	for (size_t i = 0; i < value.len && i < VALUE_MAX; i++)
		quoted |= !is_plain((unsigned char)value.p[i]);
	if (quoted)
		put(line, '"');
	for (; value.len && line->len < end; value = str_skip(value, 1))
		put_escaped(line, (unsigned char)value.p[0]);
	if (value.len)
		put_text(line, "...");
	if (quoted)
		put(line, '"');
}

static void put_masked(struct line *line, struct str value)
{
	char text[VALUE_MAX];
	size_t run = 0;
	size_t i = 0;

	str_copy(text, sizeof text, value);
	do {
		if (text[i] >= '0' && text[i] <= '9') {
			run++;
			continue;
		}
		for (size_t back = run; run >= MASK_FROM && back > MASK_KEEPS; back--)
			text[i - back] = '*';
		run = 0;
	} while (text[i++]);
	put_value(line, str_of(text));
}

static void put_field(struct line *line, const struct log_field *field)
{
	bool textual = field->type == LOG_FIELD_TEXT || field->type == LOG_FIELD_IDENTITY;
	char number[24];

	if (textual && field->text.len == 0)
		return;
	put(line, ' ');
	put_text(line, field->key);
	put(line, '=');
	if (field->type == LOG_FIELD_NUMBER) {
		snprintf(number, sizeof number, "%" PRId64, field->number);
		put_text(line, number);
	} else if (field->type == LOG_FIELD_ADDR) {
		put_text(line, addr_text(field->addr).s);
	} else if (field->type == LOG_FIELD_IDENTITY && !identities_shown) {
		put_masked(line, field->text);
	} else {
		put_value(line, field->text);
	}
}

static void put_time(struct line *line)
{
	static _Thread_local char second_text[sizeof "time=2000-01-01T00:00:00."];
	static _Thread_local time_t second;
	int64_t now = clock_wall_ms();
	struct tm parts;

	if (second != now / 1000) {
		second = now / 1000;
		strftime(second_text, sizeof second_text, "time=%FT%T.", gmtime_r(&second, &parts));
	}
	put_text(line, second_text);
	for (int unit = 100; unit; unit /= 10)
		put(line, (char)('0' + now / unit % 10));
	put(line, 'Z');
}

void log_write(enum log_level level, const char *event, const struct log_field *fields)
{
	static const char *const names[] = { "error", "warning", "info", "debug" };
	struct line line;

	line.len = 0;
	put_time(&line);
	put_text(&line, " level=");
	put_text(&line, names[level]);
	put_text(&line, " event=");
	put_text(&line, event);
	for (; fields->key; fields++)
		put_field(&line, fields);
	line.text[line.len++] = '\n';
	log_writer_put(line.text, line.len);
}
