#include "tools/lab/common/console.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum {
	LINE_MAX_LEN = 1024
};

void console_line(const char *format, ...)
{
	struct buf raw = { 0 };
	struct buf shown = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&raw, format, args);
	va_end(args);
	text_escape(&shown, buf_str(&raw));
	puts(buf_text(&shown));
	buf_free(&raw);
	buf_free(&shown);
}

json_t *console_string(struct str text)
{
	struct buf shown = { 0 };
	json_t *string = text.len ? json_stringn(text.p, text.len) : NULL;

	if (string || !text.len)
		return string;
	text_escape(&shown, text);
	string = json_string(buf_text(&shown));
	buf_free(&shown);
	return string;
}

void console_json(json_t *object)
{
	if (json_dumpf(object, stdout, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(10)) == 0)
		putchar('\n');
	json_decref(object);
}

static void on_input(void *arg, int events UNUSED)
{
	struct line_reader *reader = arg;
	char c;
	ssize_t count = read(STDIN_FILENO, &c, 1);

	if (count < 0 && (errno == EINTR || errno == EAGAIN))
		return;
	if (count == 1 && c != '\n') {
		if (reader->line.len < LINE_MAX_LEN)
			buf_add_char(&reader->line, c);
	} else if (count == 1 || reader->line.len) {
		reader->handler(reader->arg, buf_text(&reader->line));
		buf_clear(&reader->line);
	} else {
		line_reader_stop(reader);
		reader->handler(reader->arg, NULL);
	}
}

void line_reader_start(struct line_reader *reader, void (*handler)(void *arg, const char *line),
		       void *arg)
{
	/* In the background of a terminal, reading must fail instead of stopping the process. */
	signal(SIGTTIN, SIG_IGN);
	reader->handler = handler;
	reader->arg = arg;
	watch_start(&reader->watch, STDIN_FILENO, WATCH_READ, on_input, reader);
}

void line_reader_stop(struct line_reader *reader)
{
	watch_stop(&reader->watch);
	buf_free(&reader->line);
}
