/* SIP digest with MD5 (RFC 3261 22.4), whose password AKA replaces by RES (RFC 3310 3.3). */
#pragma once

#include "pcscf/base/str.h"

#define ALGORITHM_AKA "AKAv1-MD5"

struct digest_input {
	const char *username;
	const char *realm;
	struct str password; /* any bytes */
	const char *method;
	const char *uri;
	const char *nonce;
	const char *count;  /* nc; with cnonce, it stands for qop=auth */
	const char *cnonce; /* NULL without qop */
};

struct digest_response {
	char s[33];
};

struct digest_response digest_response(const struct digest_input *input);

/* A parameter of a challenge or of credentials, unquoted; empty if absent, or not for Digest. */
struct str digest_param(struct str value, const char *name);
