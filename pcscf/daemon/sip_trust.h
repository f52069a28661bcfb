/* The hosts that a daemon takes requests from: addresses, prefixes and host names. */
#pragma once

#include "pcscf/settings/settings.h"
#include "pcscf/sip/hops/hops.h"

struct trusted_host {
	struct prefix prefix;
	const char *uri; /* for a name, in place of the prefix: a URI that has its addresses */
};

struct trusted_list SETTING_LIST(struct trusted_host);
extern const struct setting_type setting_trusted;

/* Makes names the list that keeps the trusted names looked up. On failure nothing changes. */
int trusted_configure(struct hops *names, const struct trusted_list *trusted);
bool trusted_contain(const struct hops *names, const struct trusted_list *trusted,
		     const struct addr *addr);

/*
 * What admit() returns for an unknown host while names that may be its own are being looked up for
 * the first time. Over UDP the request will come again; a connection's sender is told to retry.
 */
unsigned trusted_put_off(const struct message *request, const char **phrase);
