/*
 * Phones make small errors in these fields, for which Sofia-SIP would refuse the whole field. So
 * this file only finds the parts, and does not validate them.
 */
#include "pcscf/sip/message/name_addr.h"

#include <errno.h>
#include <string.h>

#include "pcscf/sip/message/syntax.h"

/* The index of the first c in text, or the text's length if there is none. */
static size_t index_of(struct str text, char c)
{
	return str_cut(&text, c).len;
}

static bool has_scheme(struct str text)
{
	size_t colon = index_of(text, ':');

	return colon + 1 < text.len && is_token((struct str){ text.p, colon });
}

/* The length of the quoted string that text begins with; 0 if its closing quote is missing. */
static size_t quoted_length(struct str text)
{
	bool bracket = false;

	for (size_t i = 1; i < text.len; i++) {
		bracket |= text.p[i] == '<';
		if (text.p[i] == '\\')
			i++;
		else if (text.p[i] == '"') /* after the URI and "=", it opens a parameter's value */
			return bracket && text.p[i - 1] == '=' ? 0 : i + 1;
	}
	return 0;
}

/* The display name ends at the bracket; if there is none, after its closing quote. */
static size_t display_length(struct str item)
{
	size_t quoted_end = 0;

	for (size_t i = 0; i < item.len; i++) {
		size_t quoted = item.p[i] == '"' ? quoted_length(str_skip(item, i)) : 0;

		if (item.p[i] == '<')
			return i;
		if (item.p[i] == ';' && has_scheme(str_trim(str_skip(item, quoted_end))))
			break;
		if (quoted) {
			quoted_end = i + quoted;
			i = quoted_end - 1;
		}
	}
	return quoted_end;
}

int name_addr_parse(struct name_addr *name_addr, struct str item)
{
	struct str display = { item.p, display_length(item) };
	struct str rest = str_trim(str_skip(item, display.len));
	bool bracketed = rest.len && rest.p[0] == '<';
	struct str uri;

	rest = str_skip(rest, bracketed);
	uri = (struct str){ rest.p, index_of(rest, '>') };
	if (!bracketed || uri.len == rest.len)
		uri.len = index_of(rest, ';');
	rest = str_skip(rest, uri.len);
	uri = str_trim(uri);
	if (!has_scheme(uri))
		return -EBADMSG;
	*name_addr = (struct name_addr){ str_trim(display), uri,
					 str_trim(str_skip(rest, index_of(rest, ';'))) };
	return 0;
}

int message_name_addr(const struct message *message, enum header header,
		      struct name_addr *name_addr)
{
	struct items items = message_items(message, header);
	struct str item = message_value(message, header);
	int rc = -ENOENT;

	/* A comma may belong to a display name that lacks its quotes. */
	if (header == H_FROM || header == H_TO)
		return item.len ? name_addr_parse(name_addr, item) : rc;
	while (rc && items_next(&items, &item))
		rc = name_addr_parse(name_addr, item);
	return rc;
}
