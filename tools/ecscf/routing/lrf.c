#include "tools/ecscf/routing/lrf.h"

#include <ctype.h>

#include "pcscf/sip/message/name_addr.h"

enum {
	MAX_CONTACTS = 8
};

/* Unescaping can yield any byte, and the result goes into a header. */
static bool is_printable(struct str text)
{
	for (size_t i = 0; i < text.len; i++)
		if (iscntrl((unsigned char)text.p[i]))
			return false;
	return true;
}

static bool is_uri_list(su_home_t *home, struct str value)
{
	struct name_addr name_addr;
	struct str item;
	size_t count = 0;

	for (; str_next_item(&value, ',', &item); count++)
		if (name_addr_parse(&name_addr, item) || !uri_parse(home, name_addr.uri))
			return false;
	return count > 0;
}

/* A header embedded in a URI (RFC 3261 19.1.1) whose value is a list of URIs; or NULL. */
static const char *embedded(su_home_t *home, struct str headers, const char *name)
{
	while (headers.len) {
		struct str escaped = str_cut(&headers, '&');
		struct str value;
		char *text;

		if (!str_equal_nocase(str_cut(&escaped, '='), name))
			continue;
		text = su_strndup(home, escaped.p, (isize_t)escaped.len);
		if (!text)
			return NULL;
		value = (struct str){ text, url_unescape_to(text, text, escaped.len) };
		text[value.len] = '\0';
		if (is_printable(value) && is_uri_list(home, value))
			return text;
	}
	return NULL;
}

static struct candidate *read_contact(su_home_t *home, struct str item, double *q)
{
	struct candidate *candidate;
	struct name_addr contact;
	struct str headers, text;

	if (name_addr_parse(&contact, item))
		return NULL;
	headers = contact.uri;
	candidate = candidate_new(home, ROLE_PSAP, "lrf", str_cut(&headers, '?'));
	if (!candidate || !candidate->uri || psap_check_uri(candidate->uri, &(struct error){ "" }))
		return NULL;

	candidate->reference = embedded(home, headers, "P-Asserted-Identity");
	candidate->geolocation = embedded(home, headers, "Geolocation");
	if (!str_param(contact.params, "q", &text) || decimal_parse(text, q))
		*q = 1;
	return candidate;
}

struct candidate *lrf_candidates(su_home_t *home, const struct message *response)
{
	struct items items = message_items(response, H_CONTACT);
	struct {
		struct candidate *candidate;
		double q;
	} best[MAX_CONTACTS + 1], contact;
	struct candidate *list = NULL;
	size_t count = 0;
	struct str item;

	while (items_next(&items, &item)) {
		size_t at = count;

		contact.candidate = read_contact(home, item, &contact.q);
		if (!contact.candidate)
			continue;
		for (; at && best[at - 1].q < contact.q; at--)
			best[at] = best[at - 1];
		best[at] = contact;
		count += count < MAX_CONTACTS;
	}
	while (count--) {
		best[count].candidate->next = list;
		list = best[count].candidate;
	}
	return list;
}
