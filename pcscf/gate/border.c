#include "pcscf/gate/border.h"

#include <string.h>

#include "pcscf/ipsec/auth.h"

static const enum header only_for_the_core[] = {
	H_P_CHARGING_VECTOR,
	H_P_CHARGING_FUNCTION_ADDRESSES,
	H_P_SERVED_USER,
	H_P_VISITED_NETWORK_ID,
};

static const enum header only_from_the_network[] = {
	H_P_ASSERTED_IDENTITY, H_P_ASSERTED_SERVICE, H_P_ASSOCIATED_URI, H_FEATURE_CAPS, H_PATH,
	H_SERVICE_ROUTE,
};

static void remove_all(struct message *message, const enum header *headers, size_t count)
{
	for (size_t i = 0; i < count; i++)
		message_remove(message, headers[i]);
}

/*
 * These two search the text instead of parsing it: a claim behind an open quote is none to us, but
 * may be one to the next parser.
 */
static bool claims_esnet(struct str item, const void *arg UNUSED)
{
	return str_contains_nocase(item, "esnet");
}

static bool claims_network_knowledge(struct str item, const void *arg UNUSED)
{
	return str_contains_nocase(item, "network-provided") ||
	       str_contains_nocase(item, "same-country");
}

void border_arriving(struct message *message)
{
	if (message->source.side != SIDE_ACCESS)
		return;
	remove_all(message, only_for_the_core, ARRAY_SIZE(only_for_the_core));
	remove_all(message, only_from_the_network, ARRAY_SIZE(only_from_the_network));
	message_remove_items(message, H_RESOURCE_PRIORITY, claims_esnet, NULL);
	message_remove_items(message, H_P_ACCESS_NETWORK_INFO, claims_network_knowledge, NULL);
}

/* RFC 3325 7. The values are separated by semicolons, though commas are seen too. */
static bool wants_identity_hidden(const struct message *message)
{
	struct items items = message_items(message, H_PRIVACY);
	struct str item;

	while (items_next(&items, &item))
		if (str_param(item, "id", NULL))
			return true;
	return false;
}

/* Whichever response a core puts ck and ik in, they must not go over the air. */
static void remove_keys(struct message *message)
{
	struct aka_keys keys;

	auth_take_keys(message, &keys);
	explicit_bzero(&keys, sizeof keys);
}

void border_leaving(struct message *message, const struct flow *to)
{
	if (to->side != SIDE_ACCESS)
		return;
	remove_all(message, only_for_the_core, ARRAY_SIZE(only_for_the_core));
	message_remove(message, H_P_ACCESS_NETWORK_INFO); /* where the other party is */
	if (wants_identity_hidden(message))
		message_remove(message, H_P_ASSERTED_IDENTITY);
	remove_keys(message);
}
