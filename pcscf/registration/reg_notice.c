#include "pcscf/registration/reg_notice.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "pcscf/base/log.h"
#include "pcscf/registration/identities.h"
#include "pcscf/registration/reginfo.h"
#include "pcscf/sip/message/body.h"
#include "pcscf/sip/message/name_addr.h"

struct reading {
	struct binding *binding;
	bool omissions_count; /* where the contact is not listed, it is not registered */
	bool listed;          /* the contact is active under some identity */
	bool changed;
	bool ended;
};

/* The URI will stand between brackets in a header, and must not be able to leave them. */
static bool is_plain_uri(const char *uri)
{
	for (const char *c = uri; *c; c++)
		if (*c <= ' ' || *c > '~' || strchr("<>\"", *c))
			return false;
	return strchr(uri, ':') != NULL;
}

static void set_identity(struct reading *reading, struct str uri, bool registered)
{
	struct binding_values values = reading->binding->values;
	struct buf set = { 0 };

	if (identities_contain(values.identities, uri) == registered)
		return;
	identities_add_except(&set, values.identities, uri);
	if (registered)
		identities_add(&set, uri);
	values.identities = buf_text(&set);
	identities_msisdn(values.identities, &values.identity);
	if (!set.failed && binding_set(reading->binding, &values) == 0)
		reading->changed = true;
	buf_free(&set);
}

/* An implicit set is deregistered as a whole, so its first identity speaks for all. */
static bool is_main_identity(const struct binding *binding, struct str uri)
{
	return uri_equal(uri, str_of(binding->values.aor)) ||
	       uri_equal(uri, identities_default(binding->values.identities));
}

/* A barred identity, such as the one in To, can be without contacts while the others are active. */
static bool ends_binding(const struct binding *binding, const struct reginfo_entry *entry)
{
	if (entry->state == REGINFO_UNLISTED)
		return uri_equal(str_of(entry->aor),
				 identities_default(binding->values.identities));
	return entry->state == REGINFO_TERMINATED && is_main_identity(binding, str_of(entry->aor));
}

static void take_entry(void *arg, const struct reginfo_entry *entry)
{
	struct reading *reading = arg;
	struct binding *binding = reading->binding;
	int64_t expires_ms = (int64_t)entry->expires * 1000;

	if (!is_plain_uri(entry->aor) ||
	    (entry->state == REGINFO_UNLISTED && !reading->omissions_count))
		return;
	reading->listed |= entry->state == REGINFO_ACTIVE;
	if (ends_binding(binding, entry))
		reading->ended = true;
	else
		set_identity(reading, str_of(entry->aor), entry->state == REGINFO_ACTIVE);
	if (entry->shortened && expires_ms < binding_remaining_ms(binding)) {
		binding_expire_in(binding, expires_ms);
		reading->changed = true;
	}
}

/*
 * A full state replaces all that went before. But a notifier that has never listed the contact may
 * only spell it differently, and that must not cost each phone its registration.
 */
static enum notice take_document(struct binding *binding, struct notice_history *history,
				 const struct reginfo *reginfo, bool last)
{
	struct reading reading = { binding, .omissions_count = reginfo->full &&
							       history->contact_listed && !last };
	/* The binding's own text moves when its identities change. */
	char *contact = strdup(binding->values.contact);

	history->behind = !reginfo->full && (history->behind || history->version < 0 ||
					     reginfo->version > history->version + 1);
	if (!contact)
		return NOTICE_NOTHING_NEW;
	reginfo_visit(reginfo, str_of(contact), take_entry, &reading);
	free(contact);
	if (reading.ended || (reading.omissions_count && !reading.listed))
		return NOTICE_ENDED;
	reading.changed |= reading.listed && !history->contact_listed;
	history->contact_listed |= reading.listed;
	return reading.changed ? NOTICE_CHANGED : NOTICE_NOTHING_NEW;
}

enum notice reg_notice_apply(struct binding *binding, struct notice_history *history,
			     const struct message *notify, bool last)
{
	enum notice notice = NOTICE_NOTHING_NEW;
	struct reginfo reginfo;
	struct body_part part;

	if (!body_find(notify, "application/reginfo+xml", &part))
		return notice;
	if (reginfo_open(&reginfo, part.content)) {
		log_warning("reginfo_unreadable", log_text("call_id", notify->call_id));
		return notice;
	}
	/* An older version has been overtaken. A body without one is taken as it comes. */
	if (reginfo.version < 0 || reginfo.version >= history->version)
		notice = take_document(binding, history, &reginfo, last);
	history->version = MAX(history->version, reginfo.version);
	reginfo_close(&reginfo);
	return notice;
}
