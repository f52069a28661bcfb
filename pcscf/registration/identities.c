#include "pcscf/registration/identities.h"

#include <string.h>

#include "pcscf/ims/emergency.h"
#include "pcscf/sip/message/name_addr.h"

/* RFC 3325 9.1: at most one of each is asserted. */
enum form {
	FORM_SIP,
	FORM_TEL,
	FORMS
};

static enum form form_of(struct str uri)
{
	return str_starts_nocase(uri, "tel:") ? FORM_TEL : FORM_SIP;
}

static bool next_uri(struct str *rest, struct str *uri)
{
	struct name_addr parsed;
	struct str item;

	while (str_next_item(rest, ',', &item)) {
		if (name_addr_parse(&parsed, item) == 0) {
			*uri = parsed.uri;
			return true;
		}
	}
	return false;
}

struct str identities_default(const char *set)
{
	struct str rest = str_of(set);
	struct str uri = { 0 };

	next_uri(&rest, &uri);
	return uri;
}

/* The set's own spelling, for nothing that the UE wrote may be asserted. */
static struct str find(const char *set, struct str wanted)
{
	struct str rest = str_of(set);
	struct str uri;

	while (next_uri(&rest, &uri))
		if (uri_equal(uri, wanted))
			return uri;
	return (struct str){ 0 };
}

bool identities_contain(const char *set, struct str uri)
{
	return find(set, uri).len > 0;
}

void identities_msisdn(const char *set, struct identity *identity)
{
	struct str rest = str_of(set);
	struct str uri;

	while (!identity->msisdn[0] && next_uri(&rest, &uri)) {
		struct dialled dialled = dialled_parse(uri);

		if (dialled.kind == DIALLED_NUMBER && dialled.number[0] == '+')
			identity_set_msisdn(identity, str_of(dialled.number + 1));
	}
}

void identities_add(struct buf *set, struct str uri)
{
	buf_add_text(set, set->len ? ", <" : "<");
	buf_add_str(set, uri);
	buf_add_char(set, '>');
}

void identities_add_except(struct buf *set, const char *from, struct str unwanted)
{
	struct str rest = str_of(from);
	struct str uri;

	while (next_uri(&rest, &uri))
		if (!uri_equal(uri, unwanted))
			identities_add(set, uri);
}

struct choice {
	struct str uris[FORMS]; /* in the order of choosing */
	size_t count;
};

static void choose(struct choice *choice, struct str uri)
{
	if (uri.len && (choice->count == 0 ||
			(choice->count == 1 && form_of(uri) != form_of(choice->uris[0]))))
		choice->uris[choice->count++] = uri;
}

void identities_assert(struct message *message, const char *set, bool paired)
{
	struct items preferred = message_items(message, H_P_PREFERRED_IDENTITY);
	struct choice choice = { 0 };
	struct str rest = str_of(set);
	struct str item;
	struct str uri;

	while (items_next(&preferred, &item))
		if (next_uri(&item, &uri))
			choose(&choice, find(set, uri));
	while ((paired || choice.count == 0) && next_uri(&rest, &uri))
		choose(&choice, uri);

	message_remove(message, H_P_PREFERRED_IDENTITY);
	for (size_t i = 0; i < choice.count; i++)
		message_add(message, H_P_ASSERTED_IDENTITY, "<%.*s>", STR_ARG(choice.uris[i]));
}
