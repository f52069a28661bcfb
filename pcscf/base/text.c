/* Helps with text that a person typed: trimming it, showing it, guessing what was meant. */
#include "pcscf/base/text.h"

#include <ctype.h>
#include <locale.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

enum {
	LONGEST_NAME = 63,
	ESCAPED_MAX = 4, /* bytes: of \xff, and of the longest UTF-8 character */
};

static const char *const spaces[] = {
	" ",      "\t",     "\n",     "\r",     "\f",     "\v",     "\u00a0", "\u2009",
	"\u200b", "\u200e", "\u202a", "\u202c", "\u202d", "\u202f", "\u3000", "\ufeff",
};

static bool trim_once(struct str *s)
{
	for (size_t i = 0; i < ARRAY_SIZE(spaces); i++) {
		size_t len = strlen(spaces[i]);

		if (s->len < len)
			continue;
		if (memcmp(s->p, spaces[i], len) == 0) {
			*s = str_skip(*s, len);
			return true;
		}
		if (memcmp(s->p + s->len - len, spaces[i], len) == 0) {
			s->len -= len;
			return true;
		}
	}
	return false;
}

static bool is_visible_ascii(char c)
{
	return c > ' ' && c <= '~';
}

struct str text_trim(struct str s)
{
	while (s.len && !(is_visible_ascii(s.p[0]) && is_visible_ascii(s.p[s.len - 1])))
		if (!trim_once(&s))
			break;
	return s;
}

/* Terminals treat U+0080 to U+009F as controls. The other excluded codes are not characters. */
static bool is_printable(uint32_t code)
{
	return code >= 0xa0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) &&
	       code != 0xfffe && code != 0xffff;
}

size_t text_printable_length(struct str s)
{
	static const uint32_t first_of_length[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const uint8_t *p = (const uint8_t *)s.p;
	size_t len = p[0] >= 0xf0 ? 4 : p[0] >= 0xe0 ? 3 : 2;
	uint32_t code = p[0] & 0xffU >> len;

	if (p[0] < 0xc0)
		return p[0] >= ' ' && p[0] <= '~';
	if (len > s.len)
		return 0;
	for (size_t i = 1; i < len; i++) {
		if ((p[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (p[i] & 0x3fU);
	}
	return code >= first_of_length[len] && is_printable(code) ? len : 0;
}

bool text_is_printable(struct str text)
{
	size_t len = 1;

	for (; text.len && len; text = str_skip(text, len))
		len = text.p[0] == '\t' ? 1 : text_printable_length(text);
	return len > 0;
}

static locale_t utf8;

static void load_utf8(void)
{
	utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

/* The columns that one valid character takes. Without the locale, only ASCII takes any. */
static int columns_of(struct str character)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	wchar_t wide = 0;
	locale_t before;
	int columns;

	if (character.len == 1)
		return 1;
	pthread_once(&once, load_utf8);
	before = uselocale(utf8);
	mbrtowc(&wide, character.p, character.len, &(mbstate_t){ 0 });
	columns = wcwidth(wide);
	uselocale(before);
	return columns;
}

/* Takes one character from rest, or one byte of what cannot be shown. Returns its columns. */
static size_t escape_next(char out[static ESCAPED_MAX + 1], struct str *rest)
{
	struct str character = { rest->p, text_printable_length(*rest) };
	int columns = character.len ? columns_of(character) : 0;

	/* Escape zero-width characters: a change of writing direction can disguise what follows. */
	if (columns <= 0) {
		snprintf(out, ESCAPED_MAX + 1, "\\x%02x", (uint8_t)rest->p[0]);
		*rest = str_skip(*rest, 1);
		return ESCAPED_MAX;
	}
	str_copy(out, ESCAPED_MAX + 1, character);
	*rest = str_skip(*rest, character.len);
	return (size_t)columns;
}

size_t text_escape(struct buf *out, struct str text)
{
	char escaped[ESCAPED_MAX + 1];
	size_t columns = 0;

	while (text.len) {
		columns += escape_next(escaped, &text);
		buf_add_text(out, escaped);
	}
	return columns;
}

struct text_shown text_shown(struct str s)
{
	struct text_shown shown = { "\"" };
	size_t used = 1;

	while (s.len && used < sizeof shown.s - ESCAPED_MAX - sizeof "...\"") {
		escape_next(shown.s + used, &s);
		used += strlen(shown.s + used);
	}
	snprintf(shown.s + used, sizeof shown.s - used, "%s\"", s.len ? "..." : "");
	return shown;
}

static bool same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t least(size_t a, size_t b)
{
	return a < b ? a : b;
}

/* How many letters must be added, dropped, changed or swapped to make a into b. */
static size_t edit_distance(struct str a, struct str b)
{
	uint8_t d[LONGEST_NAME + 1][LONGEST_NAME + 1] = { { 0 } };

	for (size_t i = 0; i <= a.len; i++) {
		for (size_t j = 0; j <= b.len; j++) {
			size_t best = i + j;

			if (i && j)
				best = least(least(d[i - 1][j], d[i][j - 1]) + 1,
					     d[i - 1][j - 1] +
						     (size_t)!same_letter(a.p[i - 1], b.p[j - 1]));
			if (i > 1 && j > 1 && same_letter(a.p[i - 1], b.p[j - 2]) &&
			    same_letter(a.p[i - 2], b.p[j - 1]))
				best = least(best, d[i - 2][j - 2] + 1U);
			d[i][j] = (uint8_t)best;
		}
	}
	return d[a.len][b.len];
}

void spelling_offer(struct spelling *spelling, const char *name)
{
	struct str word = spelling->word;
	struct str offered = str_of(name);
	size_t shorter = least(word.len, offered.len);
	size_t distance;
	bool one_holds_other;

	if (word.len > LONGEST_NAME || offered.len > LONGEST_NAME)
		return;
	distance = edit_distance(word, offered);
	one_holds_other = shorter >= 4 && distance == word.len + offered.len - 2 * shorter;
	if (distance > (offered.len + 1) / 3 && !one_holds_other)
		return;
	if (!spelling->nearest || distance < spelling->distance) {
		spelling->nearest = name;
		spelling->distance = distance;
	}
}
