#include "pcscf/sip/message/syntax.h"

#include <string.h>

#include <sofia-sip/bnf.h>

bool is_token(struct str text)
{
	for (size_t i = 0; i < text.len; i++)
		if (!IS_TOKEN(text.p[i]))
			return false;
	return text.len > 0;
}

bool is_word(struct str text)
{
	for (size_t i = 0; i < text.len; i++)
		if ((unsigned char)text.p[i] <= ' ' || text.p[i] == 0x7f)
			return false;
	return text.len > 0;
}

bool is_request_uri(struct str text)
{
	return is_word(text) && IS_ALPHA(text.p[0]) && memchr(text.p, ':', text.len);
}

bool has_line_break(struct str text)
{
	return text.len && (memchr(text.p, '\n', text.len) || memchr(text.p, '\r', text.len));
}

bool is_closed(struct str text)
{
	char closer = '\0';

	for (size_t i = 0; i < text.len; i++) {
		if (closer == '"' && text.p[i] == '\\')
			i++;
		else if (closer && text.p[i] == closer)
			closer = '\0';
		else if (!closer && (text.p[i] == '"' || text.p[i] == '<'))
			closer = text.p[i] == '"' ? '"' : '>';
	}
	return !closer;
}

char *text_without_nuls(struct str text)
{
	char *copy = str_dup(text);

	for (char *at = copy; copy && (at += strlen(at)) < copy + text.len;)
		*at = ' ';
	return copy;
}

struct str line_next(struct str *rest)
{
	struct str line = str_cut(rest, '\n');

	if (line.len && line.p[line.len - 1] == '\r')
		line.len--;
	return line;
}

bool field_next(struct str *rest, struct field *field)
{
	struct str raw = *rest;
	struct str line = line_next(rest);
	struct str value;
	struct str name;

	if (line.len == 0)
		return false;
	while (rest->len && IS_WS(rest->p[0]))
		line_next(rest);
	raw.len -= rest->len;

	value = raw;
	name = str_cut(&value, ':');
	name.len = name.len < line.len && !IS_LWS(raw.p[0]) ? str_trim(name).len : 0;
	if (!is_token(name))
		name.len = 0;
	*field = (struct field){ header_of(name), name, str_trim(value), raw };
	return true;
}

size_t head_length(struct str text, size_t offset)
{
	struct str rest = str_skip(text, offset);

	for (str_cut(&rest, '\n'); rest.len; str_cut(&rest, '\n')) {
		size_t cr = rest.len > 1 && rest.p[0] == '\r';

		if (rest.p[cr] == '\n')
			return text.len - rest.len + cr + 1;
	}
	return 0;
}
