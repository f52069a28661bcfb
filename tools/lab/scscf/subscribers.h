/* The S-CSCF's stand-in for an HSS: subscribers from a CSV file. */
#pragma once

#include "pcscf/base/addr.h"
#include "pcscf/base/error.h"
#include "tools/lab/common/aka.h"

enum {
	IDENTITIES_MAX = 3,
	CHALLENGES_MAX = 4
};

/* One that we have sent, and whose answer is still welcome. */
struct challenge {
	struct aka_vector vector; /* for digest, only its nonce */
	uint64_t count;           /* the highest nc seen */
	int64_t deadline_ms;
};

struct subscriber {
	char *impi;
	char *identities[IDENTITIES_MAX]; /* the implicit set; the first, a SIP URI, is the default
					   */
	size_t identity_count;
	const char *tel; /* one of them, or NULL */
	char *password;
	struct aka_secret secret;
	struct prefix address; /* for GIBA; without a family if there is none */

	/* authentication.c */
	uint64_t sqn;
	struct challenge challenges[CHALLENGES_MAX];
	unsigned challenges_sent;

	struct binding *bindings; /* binding.c; the newest first */
	struct watcher *watchers; /* reg_event.c */
	struct subscriber *next;
};

struct subscribers;

/* domain may be NULL: each subscriber's then follows from the IMSI. */
struct subscribers *subscribers_load(const char *path, const char *domain, struct error *err);
/* Free their bindings and watchers first. */
void subscribers_free(struct subscribers *subscribers);

struct subscriber *subscribers_first(const struct subscribers *subscribers);
/* By a public identity, the temporary one included; a global number in any form of URI. */
struct subscriber *subscribers_find(const struct subscribers *subscribers, struct str uri);
