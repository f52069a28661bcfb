#include "tools/ctl/shown.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static bool names_time(const char *key)
{
	size_t len = strlen(key);

	return strcmp(key, "time") == 0 || strcmp(key, "since") == 0 ||
	       (len > 3 && strcmp(key + len - 3, "_at") == 0);
}

static size_t show_number(struct buf *out, const char *key, json_int_t number)
{
	time_t seconds = number;
	struct tm parts;
	char text[48];

	if (!names_time(key) || !gmtime_r(&seconds, &parts) ||
	    !strftime(text, sizeof text, "%FT%TZ", &parts))
		snprintf(text, sizeof text, "%" JSON_INTEGER_FORMAT, number);
	return text_escape(out, str_of(text));
}

static size_t show_single(struct buf *out, const char *key, const json_t *value)
{
	size_t before = out->len;

	if (json_is_string(value))
		return text_escape(out, str_of(json_string_value(value)));
	if (json_is_integer(value))
		return show_number(out, key, json_integer_value(value));
	if (json_is_boolean(value))
		return text_escape(out, str_of(json_is_true(value) ? "yes" : "no"));
	if (value && !json_is_null(value))
		show_json(out, value);
	return out->len - before;
}

size_t show_value(struct buf *out, const char *key, const json_t *value)
{
	size_t width = 0;

	if (!json_is_array(value))
		return show_single(out, key, value);
	for (size_t i = 0; i < json_array_size(value); i++) {
		width += text_escape(out, str_of(i ? ", " : ""));
		width += show_single(out, key, json_array_get(value, i));
	}
	return width;
}

static int append(const char *text, size_t len, void *out)
{
	buf_add(out, text, len);
	return 0;
}

void show_json(struct buf *out, const json_t *value)
{
	if (json_dump_callback(value, append, out,
			       JSON_ENCODE_ANY | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(9)))
		out->failed = true;
}

bool show_all(struct buf *out)
{
	bool written = !out->failed && fwrite(buf_text(out), 1, out->len, stdout) == out->len &&
		       fflush(stdout) == 0;

	if (!written)
		fprintf(stderr, "pcscfctl: cannot write the output: %s\n",
			strerror(out->failed ? ENOMEM : errno));
	buf_free(out);
	return written;
}
