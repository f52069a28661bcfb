#include "pcscf/request/contact.h"

#include <errno.h>

static bool read_seconds(struct str text, uint32_t *seconds)
{
	uint64_t number = UINT32_MAX; /* RFC 3261 20.19: more than fits means the most */

	if (str_to_number(text, UINT32_MAX, &number) == -EINVAL)
		return false;
	*seconds = (uint32_t)number;
	return true;
}

bool contact_default_expires(const struct message *message, uint32_t *seconds)
{
	return read_seconds(message_value(message, H_EXPIRES), seconds);
}

bool contact_uri_is_emergency(struct str uri)
{
	struct str type;

	return uri_param(uri, "sos", NULL) ||
	       (uri_param(uri, "reg-type", &type) && str_equal_nocase(type, "sos"));
}

static bool has_misplaced_mark(struct str params)
{
	struct str type;

	return str_param(params, "sos", NULL) ||
	       (str_param(params, "reg-type", &type) && str_equal_nocase(type, "sos"));
}

bool contact_next(struct items *items, const struct config *config, struct contact *contact)
{
	struct name_addr parsed;
	struct str expires;
	struct str item;

	do {
		if (!items_next(items, &item))
			return false;
	} while (str_equal(item, "*") || name_addr_parse(&parsed, item));

	*contact = (struct contact){ .uri = parsed.uri, .params = parsed.params };
	str_param(parsed.params, "+sip.instance", &contact->instance);
	contact->emergency = contact_uri_is_emergency(parsed.uri);
	contact->misplaced = !contact->emergency && has_misplaced_mark(parsed.params);
	if (contact->misplaced && config->misplaced_sos == MISPLACED_ACCEPT)
		contact->emergency = true;
	contact->has_expires = (str_param(parsed.params, "expires", &expires) &&
				read_seconds(expires, &contact->expires)) ||
			       contact_default_expires(items->message, &contact->expires);
	return true;
}

bool contact_find_emergency(const struct message *message, const struct config *config,
			    struct contact *contact)
{
	struct items items = message_items(message, H_CONTACT);

	while (contact_next(&items, config, contact))
		if (contact->emergency)
			return true;
	return false;
}

bool contact_is_wildcard(const struct message *request)
{
	return str_equal(message_value(request, H_CONTACT), "*");
}

struct instance contact_instance(const struct message *request, const struct config *config)
{
	struct items items = message_items(request, H_CONTACT);
	struct str instance = { 0 };
	struct contact contact;

	while (contact_next(&items, config, &contact))
		if (contact.instance.len && (contact.emergency || !instance.len))
			instance = contact.instance;
	return instance_parse(instance);
}
