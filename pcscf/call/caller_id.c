#include "pcscf/call/caller_id.h"

#include <errno.h>
#include <strings.h>

#include "pcscf/ims/uri_user.h"
#include "pcscf/registration/identities.h"
#include "pcscf/sip/message/name_addr.h"

/* RFC 3323 4.1.1.3. */
#define ANONYMOUS "\"Anonymous\" <sip:anonymous@anonymous.invalid>"

/* Only the user part counts: a number at anonymous.invalid would still be shown to the callee. */
static bool is_anonymous(struct str uri)
{
	struct uri_user user;

	return str_starts_nocase(uri, "sip") && uri_user_parse(&user, uri) == 0 &&
	       strcasecmp(user.name, "anonymous") == 0;
}

/* A caller who wants to stay unknown must not be given away by the From that we write. */
static bool wants_privacy(const struct message *request, struct str from)
{
	struct items items = message_items(request, H_PRIVACY);
	struct str item;

	while (items_next(&items, &item))
		if (str_param(item, "id", NULL) || str_param(item, "user", NULL) ||
		    str_param(item, "header", NULL))
			return true;
	return str_contains_nocase(from, "@anonymous.invalid");
}

/* The SIP form of the number in From if that is the user's, or else the identity that we assert. */
static struct str replacement(const struct message *request, const char *identities,
			      struct str from)
{
	struct name_addr asserted = { .uri = identities_sip_form(identities, from) };

	if (!asserted.uri.len)
		message_name_addr(request, H_P_ASSERTED_IDENTITY, &asserted);
	return asserted.uri;
}

int caller_id_enforce(struct relay *relay, const char *identities)
{
	const struct message *request = relay_request(relay);
	struct name_addr from = { 0 };
	struct buf alias = { 0 };
	struct str uri;
	int rc;

	message_name_addr(request, H_FROM, &from);
	uri = replacement(request, identities, from.uri);
	if (is_anonymous(from.uri) || uri_equal(uri, from.uri))
		return 0;
	if (wants_privacy(request, from.uri))
		buf_add_text(&alias, ANONYMOUS);
	else
		identities_add(&alias, uri);
	if (*request->from_tag)
		buf_printf(&alias, ";tag=%s", request->from_tag);
	rc = alias.failed ? -ENOMEM : relay_alias_caller(relay, buf_str(&alias));
	buf_free(&alias);
	return rc;
}
