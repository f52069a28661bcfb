#include "pcscf/registration/identities.h"

#include <string.h>

#include "pcscf/ims/emergency.h"
#include "pcscf/ims/public_identity.h"
#include "pcscf/ims/uri_user.h"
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

/* Sets identity->msisdn to the URI's digits, without a plus. False if its user is no number. */
static bool read_number(struct identity *identity, struct str uri)
{
	struct dialled dialled = dialled_parse(uri);

	return dialled.kind == DIALLED_NUMBER &&
	       identity_set_msisdn(identity, str_of(dialled.number)) == 0;
}

static bool same_number(struct str a, struct str b)
{
	struct identity first, second;

	return read_number(&first, a) && read_number(&second, b) &&
	       strcmp(first.msisdn, second.msisdn) == 0;
}

struct str identities_sip_form(const char *set, struct str uri)
{
	struct str own = find(set, uri);
	struct str rest = str_of(set);
	struct str other;

	if (form_of(own) == FORM_SIP)
		return own;
	while (next_uri(&rest, &other))
		if (form_of(other) == FORM_SIP && same_number(own, other))
			return other;
	return (struct str){ 0 };
}

/* How surely an identity's digits are a telephone number. */
enum certainty {
	NO_NUMBER,
	BARE_DIGITS,   /* sip:2025550100@example.org */
	MARKED_NUMBER, /* tel:2025550100, as PyHSS writes it */
	GLOBAL_NUMBER  /* with a plus */
};

static enum certainty certainty_of(struct str uri)
{
	struct identity scratch;
	struct uri_user user;

	if (!read_number(&scratch, uri) || uri_user_parse(&user, uri))
		return NO_NUMBER;
	if (user.name[0] == '+')
		return GLOBAL_NUMBER;
	if (user.phone)
		return MARKED_NUMBER;
	return public_identity_imsi(&scratch, uri) == 0 ? NO_NUMBER : BARE_DIGITS;
}

void identities_msisdn(const char *set, struct identity *identity)
{
	enum certainty best = NO_NUMBER;
	struct str rest = str_of(set);
	struct str uri;

	identity->msisdn[0] = '\0';
	while (best < GLOBAL_NUMBER && next_uri(&rest, &uri)) {
		enum certainty certainty = certainty_of(uri);

		if (certainty > best) {
			best = certainty;
			read_number(identity, uri);
		}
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

static void put_sip_first(struct choice *choice, const char *set)
{
	struct str first = choice->uris[0];

	if (form_of(first) == FORM_SIP)
		return;
	choose(choice, identities_sip_form(set, first));
	if (choice->count == FORMS)
		*choice = (struct choice){ { choice->uris[1], first }, FORMS };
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
	if (!paired)
		put_sip_first(&choice, set);

	message_remove(message, H_P_PREFERRED_IDENTITY);
	for (size_t i = 0; i < choice.count; i++)
		message_add(message, H_P_ASSERTED_IDENTITY, "<%.*s>", STR_ARG(choice.uris[i]));
}
