/*
 * The values of Security-Client, Security-Server and Security-Verify (RFC 3329) for the mechanism
 * ipsec-3gpp (TS 33.203 annex H). No I/O; for the UE's role as well as the P-CSCF's.
 */
#pragma once

#include "pcscf/sip/message/message.h"

/* The pairs of alg and ealg that annex H allows. */
enum suite {
	SUITE_SHA1_AES,
	SUITE_AES_GCM,
	SUITE_SHA1_3DES,
	SUITE_MD5_AES,
	SUITE_MD5_3DES,
	SUITE_SHA1_NULL,
	SUITE_AES_GMAC,
	SUITE_MD5_NULL,
	SUITE_COUNT
};

/* In order of preference. */
struct suites {
	enum suite at[SUITE_COUNT];
	size_t count;
};

struct suite_parts {
	struct str alg;
	struct str ealg;
};

struct suite_parts suite_parts(enum suite suite);
/* "ALG/EALG", such as "hmac-sha-1-96/aes-cbc" or "null/aes-gcm". */
const char *suite_name(enum suite suite);
int suite_parse(enum suite *suite, struct str name);
/* A comma-separated list of names. On -EINVAL, *bad is the unknown or repeated one. */
int suites_parse(struct suites *suites, struct str list, struct str *bad);
struct suites suites_all(void);

/* What one end announces: its protected ports, and the SPIs on which it receives there. */
struct mechanism {
	enum suite suite;
	uint32_t spi_c;
	uint32_t spi_s;
	uint16_t port_c;
	uint16_t port_s;
};

struct mechanism_text {
	char s[192];
};

/* One item. -ENOTSUP for another mechanism, protocol, mode or algorithm; -EBADMSG. */
int mechanism_parse(struct mechanism *mechanism, struct str item);
struct mechanism_text mechanism_text(const struct mechanism *mechanism);

/* Of all the usable items of that field, the one that comes first in preference. -ENOENT. */
int mechanism_choose(struct mechanism *chosen, const struct message *message, enum header header,
		     const struct suites *preference);

/*
 * Stands for a list of mechanisms, known to us or not. Two lists have the same one if they differ
 * only in case, blanks, the order of parameters, or their division into fields.
 */
struct fingerprint {
	uint8_t bytes[32];
};

int fingerprint_of(struct fingerprint *fingerprint, const struct message *message,
		   enum header header);
bool fingerprint_equal(const struct fingerprint *a, const struct fingerprint *b);
