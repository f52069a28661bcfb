#include "pcscf/base/str.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_blank(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

struct str str_trim(struct str s)
{
	while (s.len && is_blank(s.p[0]))
		s = str_skip(s, 1);
	while (s.len && is_blank(s.p[s.len - 1]))
		s.len--;
	return s;
}

struct str str_unquote(struct str s)
{
	if (s.len >= 2 && s.p[0] == '"' && s.p[s.len - 1] == '"')
		return (struct str){ s.p + 1, s.len - 2 };
	return s;
}

bool str_equal(struct str s, const char *text)
{
	return s.len == strlen(text) && (s.len == 0 || memcmp(s.p, text, s.len) == 0);
}

bool str_equal_nocase(struct str s, const char *text)
{
	return s.len == strlen(text) && str_starts_nocase(s, text);
}

bool str_starts_nocase(struct str s, const char *prefix)
{
	size_t len = strlen(prefix);

	return len == 0 || (s.len >= len && strncasecmp(s.p, prefix, len) == 0);
}

bool str_contains_nocase(struct str s, const char *text)
{
	while (s.len && !str_starts_nocase(s, text))
		s = str_skip(s, 1);
	return str_starts_nocase(s, text);
}

bool str_is_digits(struct str s)
{
	for (size_t i = 0; i < s.len; i++)
		if (s.p[i] < '0' || s.p[i] > '9')
			return false;
	return s.len > 0;
}

int str_to_number(struct str s, uint64_t max, uint64_t *number)
{
	uint64_t value = 0;

	if (!str_is_digits(s))
		return -EINVAL;
	for (size_t i = 0; i < s.len; i++) {
		uint64_t digit = (uint64_t)(s.p[i] - '0');

		if (digit > max || value > (max - digit) / 10)
			return -ERANGE;
		value = value * 10 + digit;
	}
	*number = value;
	return 0;
}

static struct str take(struct str *rest, size_t len)
{
	struct str head = { rest->p, len };

	*rest = str_skip(*rest, len + 1);
	return head;
}

struct str str_cut(struct str *rest, char separator)
{
	const char *found = rest->len ? memchr(rest->p, separator, rest->len) : NULL;

	return take(rest, found ? (size_t)(found - rest->p) : rest->len);
}

static size_t nested_item_length(struct str s, char separator)
{
	char closer = '\0';

	for (size_t i = 0; i < s.len; i++) {
		char c = s.p[i];

		if (closer == '"' && c == '\\')
			i++;
		else if (closer && c == closer)
			closer = '\0';
		else if (!closer && (c == '"' || c == '<'))
			closer = c == '"' ? '"' : '>';
		else if (!closer && c == separator)
			return i;
	}
	return s.len;
}

/* Tries memchr() first, since most items have no quote or bracket that could hide a separator. */
static size_t item_length(struct str s, char separator)
{
	const char *first = memchr(s.p, separator, s.len);
	size_t len = first ? (size_t)(first - s.p) : s.len;

	if (first && (memchr(s.p, '"', len) || memchr(s.p, '<', len)))
		return nested_item_length(s, separator);
	return len;
}

bool str_next_item(struct str *rest, char separator, struct str *item)
{
	while (rest->len) {
		*item = str_trim(take(rest, item_length(*rest, separator)));
		if (item->len)
			return true;
	}
	return false;
}

bool str_param(struct str params, const char *name, struct str *value)
{
	struct str param;

	while (str_next_item(&params, ';', &param)) {
		if (!str_equal_nocase(str_trim(str_cut(&param, '=')), name))
			continue;
		if (value)
			*value = str_unquote(str_trim(param));
		return true;
	}
	return false;
}

bool str_copy(char *to, size_t size, struct str s)
{
	size_t len = s.len < size ? s.len : size - 1;

	if (len)
		memmove(to, s.p, len);
	to[len] = '\0';
	return len == s.len;
}

char *str_dup(struct str s)
{
	char *copy = malloc(s.len + 1);

	if (copy)
		str_copy(copy, s.len + 1, s);
	return copy;
}
