#include "pcscf/registration/reg_notice.h"

#include <string.h>

#include "pcscf/base/log.h"
#include "pcscf/registration/identities.h"
#include "pcscf/registration/reginfo.h"
#include "pcscf/request/contact.h"
#include "pcscf/sip/message/body.h"

struct notice {
	struct binding *binding;
	bool changed;
	bool ended;
};

static bool concerns(const struct binding *binding, const struct reginfo_entry *entry)
{
	struct str contact = str_of(entry->contact);

	return !entry->contact || (uri_equal(contact, str_of(binding->values.contact)) &&
				   !contact_uri_is_emergency(contact));
}

/* It will stand between brackets in a header. */
static bool is_plain_uri(const char *uri)
{
	for (const char *c = uri; *c; c++)
		if (*c <= ' ' || *c > '~' || strchr("<>\"", *c))
			return false;
	return strchr(uri, ':') != NULL;
}

static void set_identity(struct notice *notice, struct str uri, bool registered)
{
	struct binding_values values = notice->binding->values;
	struct buf set = { 0 };

	if (identities_contain(values.identities, uri) == registered)
		return;
	identities_add_except(&set, values.identities, uri);
	if (registered)
		identities_add(&set, uri);
	values.identities = buf_text(&set);
	values.identity.msisdn[0] = '\0';
	identities_msisdn(values.identities, &values.identity);
	if (!set.failed && binding_set(notice->binding, &values) == 0)
		notice->changed = true;
	buf_free(&set);
}

/* An implicit set is deregistered as a whole, so its first identity speaks for all. */
static bool is_main_identity(const struct binding *binding, struct str uri)
{
	return uri_equal(uri, str_of(binding->values.aor)) ||
	       uri_equal(uri, identities_default(binding->values.identities));
}

static void take_entry(void *arg, const struct reginfo_entry *entry)
{
	struct notice *notice = arg;
	struct binding *binding = notice->binding;
	int64_t expires_ms = (int64_t)entry->expires * 1000;

	if (!concerns(binding, entry) || !is_plain_uri(entry->aor))
		return;
	if (!entry->active && is_main_identity(binding, str_of(entry->aor)))
		notice->ended = true;
	else
		set_identity(notice, str_of(entry->aor), entry->active);
	if (entry->shortened && expires_ms < binding_remaining_ms(binding)) {
		binding_expire_in(binding, expires_ms);
		notice->changed = true;
	}
}

void reg_notice_apply(struct binding *binding, const struct message *notify)
{
	struct notice notice = { .binding = binding };
	struct body_part part;

	if (!body_find(notify, "application/reginfo+xml", &part))
		return;
	if (reginfo_read(part.content, take_entry, &notice))
		log_warning("reginfo_unreadable", log_text("call_id", notify->call_id));
	else if (notice.ended)
		binding_end(binding, "deregistered-by-core");
	else if (notice.changed)
		binding_save(binding);
}
