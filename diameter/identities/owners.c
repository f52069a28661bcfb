#include "diameter/identities/owners.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <uthash.h>

enum {
	KEY_OCTETS = 8 /* each PDN connection has a /64 to itself (TS 23.401 5.3.1.2.2) */
};

struct claim {
	struct prefix prefix;
	struct session *session; /* NULL unless the claim is in its table */
	UT_hash_handle hh;
};

struct session {
	struct claim claims[FAMILY_COUNT]; /* a session lasts only while it has one */
	struct identities identities;
	bool accepted;
	UT_hash_handle hh;
	uint8_t id[];
};

struct owners {
	pthread_mutex_t
		lock; /* never held across a call into freeDiameter, or a cancellation point */
	size_t max_sessions;
	struct session *sessions;           /* by Session-Id; the oldest is first */
	struct claim *claims[FAMILY_COUNT]; /* by the first KEY_OCTETS of the prefix */
};

static struct session *find_session(struct owners *owners, struct session_id id)
{
	struct session *session = NULL;

	if (id.len > 0 && id.len <= SESSION_ID_MAX)
		HASH_FIND(hh, owners->sessions, id.octets, (unsigned)id.len, session);
	return session;
}

static struct claim *find_claim(struct owners *owners, const struct addresses *addresses,
				enum family family)
{
	struct claim *claim = NULL;

	if (addresses->of[family].bits > 0)
		HASH_FIND(hh, owners->claims[family], addresses->of[family].octets, KEY_OCTETS,
			  claim);
	return claim;
}

static void drop_claim(struct owners *owners, struct session *session, enum family family)
{
	struct claim *claim = &session->claims[family];

	if (claim->session)
		HASH_DEL(owners->claims[family], claim);
	claim->session = NULL;
}

static void session_free(struct owners *owners, struct session *session)
{
	if (!session)
		return;
	drop_claim(owners, session, IPV4);
	drop_claim(owners, session, IPV6);
	HASH_DEL(owners->sessions, session);
	free(session);
}

static void free_if_empty(struct owners *owners, struct session *session)
{
	if (!session->claims[IPV4].session && !session->claims[IPV6].session)
		session_free(owners, session);
}

static void release(struct owners *owners, const struct addresses *addresses,
		    const struct session *spared)
{
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		struct claim *claim = find_claim(owners, addresses, family);
		struct session *owner = claim ? claim->session : NULL;

		if (owner && owner != spared) {
			drop_claim(owners, owner, family);
			free_if_empty(owners, owner);
		}
	}
}

/* When uthash runs out of memory, it leaves the item out and clears hh.tbl. */
static void add_claim(struct owners *owners, struct session *session, enum family family,
		      const struct prefix *prefix)
{
	struct claim *claim = &session->claims[family];

	if (prefix->bits == 0)
		return;
	claim->prefix = *prefix;
	HASH_ADD(hh, owners->claims[family], prefix.octets, KEY_OCTETS, claim);
	claim->session = claim->hh.tbl ? session : NULL;
}

static struct session *session_new(struct owners *owners, struct session_id id)
{
	struct session *session;

	if (id.len == 0 || id.len > SESSION_ID_MAX)
		return NULL;
	session = calloc(1, sizeof(*session) + id.len);
	if (!session)
		return NULL;
	memcpy(session->id, id.octets, id.len);
	HASH_ADD_KEYPTR(hh, owners->sessions, session->id, (unsigned)id.len, session);
	if (session->hh.tbl)
		return session;
	free(session);
	return NULL;
}

struct owners *owners_new(size_t max_sessions)
{
	struct owners *owners = malloc(sizeof(*owners));

	if (owners)
		*owners = (struct owners){ .lock = PTHREAD_MUTEX_INITIALIZER,
					   .max_sessions = max_sessions };
	return owners;
}

void owners_free(struct owners *owners)
{
	if (!owners)
		return;
	while (owners->sessions)
		session_free(owners, owners->sessions);
	pthread_mutex_destroy(&owners->lock);
	free(owners);
}

bool owners_claim(struct owners *owners, struct session_id id, const struct addresses *addresses,
		  const struct identities *identities)
{
	struct session *session;
	bool full;

	pthread_mutex_lock(&owners->lock);
	session_free(owners, find_session(owners, id));
	release(owners, addresses, NULL);
	session = session_new(owners, id);
	if (session) {
		session->identities = *identities;
		add_claim(owners, session, IPV4, &addresses->of[IPV4]);
		add_claim(owners, session, IPV6, &addresses->of[IPV6]);
		free_if_empty(owners, session);
	}
	full = HASH_COUNT(owners->sessions) > owners->max_sessions;
	if (full)
		session_free(owners, owners->sessions);
	pthread_mutex_unlock(&owners->lock);
	return full;
}

void owners_accept(struct owners *owners, struct session_id id)
{
	struct session *session;

	pthread_mutex_lock(&owners->lock);
	session = find_session(owners, id);
	if (session)
		session->accepted = true;
	pthread_mutex_unlock(&owners->lock);
}

void owners_end(struct owners *owners, struct session_id id)
{
	pthread_mutex_lock(&owners->lock);
	session_free(owners, find_session(owners, id));
	pthread_mutex_unlock(&owners->lock);
}

void owners_release(struct owners *owners, const struct addresses *addresses,
		    struct session_id spared)
{
	pthread_mutex_lock(&owners->lock);
	release(owners, addresses, find_session(owners, spared));
	pthread_mutex_unlock(&owners->lock);
}

static bool contains(const struct prefix *outer, const struct prefix *inner)
{
	unsigned whole = outer->bits / 8, rest = outer->bits % 8;

	return inner->bits >= outer->bits && memcmp(outer->octets, inner->octets, whole) == 0 &&
	       (rest == 0 || (outer->octets[whole] ^ inner->octets[whole]) >> (8 - rest) == 0);
}

static const struct session *owner_of(struct owners *owners, const struct addresses *addresses)
{
	const struct session *owner = NULL;

	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		const struct claim *claim = find_claim(owners, addresses, family);

		if (addresses->of[family].bits == 0)
			continue;
		if (!claim || !contains(&claim->prefix, &addresses->of[family]) ||
		    (owner && owner != claim->session))
			return NULL;
		owner = claim->session;
	}
	return owner;
}

bool owners_find(struct owners *owners, const struct addresses *addresses,
		 struct identities *identities)
{
	const struct session *owner;
	bool found;

	pthread_mutex_lock(&owners->lock);
	owner = owner_of(owners, addresses);
	found = owner && owner->accepted;
	if (found)
		*identities = owner->identities;
	pthread_mutex_unlock(&owners->lock);
	return found;
}
