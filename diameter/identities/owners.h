/*
 * Which subscriber owns which address, by Gx session. Any thread may call any function but
 * owners_free().
 *
 * A session claims its addresses when the gateway asks for it, and is believed once the PCRF has
 * accepted it. So the former owner is gone even if the answer is a refusal, is late or is lost.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	SESSION_ID_MAX = 255, /* a session with a longer Session-Id is not kept */
	IDENTITY_MAX = 16
};

enum family {
	IPV4,
	IPV6,
	FAMILY_COUNT
};

enum identity_kind {
	MSISDN,
	IMSI,
	IMEISV,
	IDENTITY_COUNT
};

struct session_id {
	const uint8_t *octets;
	size_t len;
};

/* An IPv4 address or an IPv6 prefix. Bits beyond its length are zero. */
struct prefix {
	uint8_t octets[16];
	uint8_t bits; /* 0 if there is none */
};

struct addresses {
	struct prefix of[FAMILY_COUNT];
};

struct identity {
	uint8_t octets[IDENTITY_MAX];
	uint8_t len; /* 0 if there is none */
};

struct identities {
	struct identity of[IDENTITY_COUNT];
};

struct owners;

struct owners *owners_new(size_t max_sessions);
void owners_free(struct owners *owners);

/*
 * Takes the addresses from whoever has them, even if the new session cannot be kept. Returns true
 * if the oldest session was forgotten to make room.
 */
bool owners_claim(struct owners *owners, struct session_id id, const struct addresses *addresses,
		  const struct identities *identities);
void owners_accept(struct owners *owners, struct session_id id);
void owners_end(struct owners *owners, struct session_id id);

/* Leaves the addresses with no owner, except those that belong to the session spared, if any. */
void owners_release(struct owners *owners, const struct addresses *addresses,
		    struct session_id spared);

/* False unless one accepted session owns each of the addresses. */
bool owners_find(struct owners *owners, const struct addresses *addresses,
		 struct identities *identities);
