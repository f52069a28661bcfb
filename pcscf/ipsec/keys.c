#include "pcscf/ipsec/keys.h"

#include <errno.h>
#include <gnutls/crypto.h>
#include <string.h>

enum {
	AKA_KEY_LEN = 16,
	SALT_LEN = 4,
	FC_GMAC_SALT = 0x58,
	FC_GCM_SALT = 0x59
};

/* A key of AKA, followed by zeros up to len. */
static void set_key(struct esp_key *key, const char *algorithm, const uint8_t *aka_key, size_t len,
		    unsigned icv_bits)
{
	*key = (struct esp_key){ .algorithm = algorithm, .len = len, .icv_bits = icv_bits };
	memcpy(key->bytes, aka_key, AKA_KEY_LEN);
}

/* The salt is the end of what the function of TS 33.220 B.2 derives from CK || IK. */
static int add_salt(struct esp_key *key, const struct aka_keys *aka, uint8_t fc, const char *label)
{
	size_t len = strlen(label);
	uint8_t input[32] = { fc };
	uint8_t secret[2 * AKA_KEY_LEN];
	uint8_t derived[32];
	int rc;

	memcpy(input + 1, label, len + 1); /* its NUL is the high byte of the length */
	input[len + 2] = (uint8_t)len;
	memcpy(secret, aka->ck, AKA_KEY_LEN);
	memcpy(secret + AKA_KEY_LEN, aka->ik, AKA_KEY_LEN);
	rc = gnutls_hmac_fast(GNUTLS_MAC_SHA256, secret, sizeof secret, input, len + 3, derived);
	memcpy(key->bytes + AKA_KEY_LEN, derived + sizeof derived - SALT_LEN, SALT_LEN);
	explicit_bzero(secret, sizeof secret);
	explicit_bzero(derived, sizeof derived);
	return rc < 0 ? -EIO : 0;
}

static void expand_integrity(struct esp_key *key, struct str alg, const struct aka_keys *aka)
{
	if (str_equal(alg, "hmac-sha-1-96"))
		set_key(key, "hmac(sha1)", aka->ik, 20, 96);
	else
		set_key(key, "hmac(md5)", aka->ik, AKA_KEY_LEN, 96);
}

static void expand_cipher(struct esp_key *key, struct str ealg, const struct aka_keys *aka)
{
	if (str_equal(ealg, "aes-cbc")) {
		set_key(key, "cbc(aes)", aka->ck, AKA_KEY_LEN, 0);
	} else if (str_equal(ealg, "des-ede3-cbc")) {
		set_key(key, "cbc(des3_ede)", aka->ck, 24, 0);
		memcpy(key->bytes + AKA_KEY_LEN, aka->ck, 8);
	} else {
		*key = (struct esp_key){ .algorithm = "ecb(cipher_null)" };
	}
}

int keys_expand(struct esp_keys *esp, enum suite suite, const struct aka_keys *aka)
{
	*esp = (struct esp_keys){ 0 };
	switch (suite) {
	case SUITE_AES_GCM:
		set_key(&esp->combined, "rfc4106(gcm(aes))", aka->ck, AKA_KEY_LEN + SALT_LEN, 128);
		return add_salt(&esp->combined, aka, FC_GCM_SALT, "AES_GCM_SALT");
	case SUITE_AES_GMAC:
		set_key(&esp->combined, "rfc4543(gcm(aes))", aka->ik, AKA_KEY_LEN + SALT_LEN, 128);
		return add_salt(&esp->combined, aka, FC_GMAC_SALT, "AES_GMAC_SALT");
	default:
		expand_integrity(&esp->integrity, suite_parts(suite).alg, aka);
		expand_cipher(&esp->cipher, suite_parts(suite).ealg, aka);
		return 0;
	}
}
