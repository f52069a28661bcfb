#include "pcscf/settings/ini.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "pcscf/base/text.h"

struct scan {
	unsigned number; /* of the line being read */
	ini_line_handler *handler;
	void *arg;
	int rc;

	/* The pair that is being read. It waits here, since the next line may continue it. */
	struct ini_line pair;
	size_t indent;
	struct buf name;
	struct buf value;
};

static const struct {
	const char *open, *close;
} quotes[] = {
	{ "\"", "\"" },         { "'", "'" },           { "\u201c", "\u201d" },
	{ "\u2018", "\u2019" }, { "\u201e", "\u201c" },
};

/* The length of the quoted text that s begins with, or 0. Sets inside if there is one. */
static size_t quoted_length(struct str s, struct str *inside)
{
	for (size_t i = 0; i < ARRAY_SIZE(quotes); i++) {
		struct str rest = str_skip(s, strlen(quotes[i].open));
		size_t mark = strlen(quotes[i].close);
		const char *close;

		if (!rest.len || !str_starts_nocase(s, quotes[i].open))
			continue;
		close = memmem(rest.p, rest.len, quotes[i].close, mark);
		if (!close)
			return 0;
		*inside = (struct str){ rest.p, (size_t)(close - rest.p) };
		return (size_t)(close - s.p) + mark;
	}
	return 0;
}

struct str ini_unquote(struct str value)
{
	struct str inside = value;

	return quoted_length(value, &inside) == value.len ? inside : value;
}

bool ini_quote_is_open(struct str item)
{
	struct str inside;

	for (size_t i = 0; i < ARRAY_SIZE(quotes); i++)
		if (str_starts_nocase(item, quotes[i].open))
			return !quoted_length(item, &inside);
	return false;
}

bool ini_next_item(struct str *rest, struct str *item)
{
	while (rest->len) {
		struct str start = text_trim(*rest);
		struct str inside;
		size_t quoted = quoted_length(start, &inside);

		*rest = str_skip(start, quoted);
		start.len = quoted + str_cut(rest, ',').len;
		*item = ini_unquote(text_trim(start));
		if (item->len)
			return true;
	}
	return false;
}

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

/* A ; or # begins a comment unless it stands within a word, as in sip:host;transport=tcp. */
static size_t length_before_comment(struct str line)
{
	bool item_begins = true;
	struct str inside;

	for (size_t i = 0; i < line.len; i++) {
		char c = line.p[i];
		size_t quoted = item_begins ? quoted_length(str_skip(line, i), &inside) : 0;

		if (quoted)
			i += quoted - 1;
		else if ((c == ';' || c == '#') &&
			 (i == 0 || i + 1 == line.len || is_blank(line.p[i - 1]) ||
			  is_blank(line.p[i + 1]) || (line.p[0] == '[' && line.p[i - 1] == ']')))
			return i;
		if (!is_blank(c))
			item_begins = c == '=' || c == ':' || c == ',';
	}
	return line.len;
}

static void report(struct scan *scan, const struct ini_line *line)
{
	if (!scan->rc)
		scan->rc = scan->handler(scan->arg, line);
}

static void finish_pair(struct scan *scan)
{
	if (scan->name.failed || scan->value.failed)
		scan->rc = -ENOMEM;
	if (scan->name.len) {
		scan->pair.kind = INI_PAIR;
		scan->pair.name = text_trim(buf_str(&scan->name));
		scan->pair.value = text_trim(buf_str(&scan->value));
	}
	if (scan->pair.number)
		report(scan, &scan->pair);
	scan->pair = (struct ini_line){ 0 };
	buf_clear(&scan->name);
	buf_clear(&scan->value);
}

static void report_heading(struct scan *scan, struct str text)
{
	struct ini_line line = { INI_BAD_HEADING, scan->number, .value = text };

	if (text.len > 2 && text.p[text.len - 1] == ']') {
		struct str inside = text_trim((struct str){ text.p + 1, text.len - 2 });

		line.name = (struct str){ inside.p, 0 };
		while (line.name.len < inside.len && !is_blank(inside.p[line.name.len]))
			line.name.len++;
		if (line.name.len && !memchr(inside.p, ']', inside.len)) {
			line.kind = INI_HEADING;
			line.value = ini_unquote(text_trim(str_skip(inside, line.name.len)));
		}
	}
	report(scan, &line);
}

/*
 * Tells a new key or heading from list items such as 110=sos.police, sip:host;transport=tcp and
 * [fe80::1], which look similar.
 */
static bool is_key_or_heading(struct str text)
{
	size_t len = 0;

	if (text.p[0] == '[')
		return !memchr(text.p, ':', text.len);
	while (len < text.len && (isalnum((unsigned char)text.p[len]) || text.p[len] == '_'))
		len++;
	return isalpha((unsigned char)text.p[0]) &&
	       str_starts_nocase(text_trim(str_skip(text, len)), "=");
}

/* A value goes on after its = or a comma, in lines that are indented further than its key. */
static bool continues_pair(const struct scan *scan, size_t indent, struct str text)
{
	return scan->name.len && indent > scan->indent && !is_key_or_heading(text) &&
	       (!scan->value.len || scan->value.data[scan->value.len - 1] == ',');
}

/* The name ends at the first = or colon. Without either, or without a name, the pair stays bad. */
static void begin_pair(struct scan *scan, size_t indent, struct str text)
{
	size_t len = 0;

	scan->pair = (struct ini_line){ INI_BAD_PAIR, scan->number, .value = text };
	scan->indent = indent;
	while (len < text.len && text.p[len] != '=' && text.p[len] != ':')
		len++;
	if (len == text.len)
		return;
	buf_add(&scan->name, text.p, len);
	buf_add_str(&scan->value, str_trim(str_skip(text, len + 1)));
}

static void read_line(struct scan *scan, struct str raw)
{
	struct str line = text_trim(raw);
	size_t indent = (size_t)(line.p - raw.p);
	size_t len = length_before_comment(line);
	struct str text = text_trim((struct str){ line.p, len });

	if (!text.len)
		return;
	if (continues_pair(scan, indent, text)) {
		buf_add_str(&scan->value, text);
	} else {
		finish_pair(scan);
		if (text.p[0] == '[') {
			report_heading(scan, text);
			return;
		}
		begin_pair(scan, indent, text);
	}
	scan->pair.comment = str_skip(line, len);
	scan->pair.comment_touches = text.len == len;
}

int ini_scan(struct str text, ini_line_handler *handler, void *arg)
{
	struct scan scan = { .handler = handler, .arg = arg };

	while (text.len && !scan.rc) {
		scan.number++;
		read_line(&scan, str_cut(&text, '\n'));
	}
	finish_pair(&scan);
	buf_free(&scan.name);
	buf_free(&scan.value);
	return scan.rc;
}
