#include <stdio.h>

#include "pcscf/ipsec/keys.h"
#include "tests/unit/unit.h"

#define CK "000102030405060708090a0b0c0d0e0f"
#define IK "101112131415161718191a1b1c1d1e1f"

static struct esp_keys expand(enum suite suite)
{
	struct aka_keys aka;
	struct esp_keys esp;

	for (uint8_t i = 0; i < 16; i++) {
		aka.ck[i] = i;
		aka.ik[i] = 16 + i;
	}
	assert_int_equal(keys_expand(&esp, suite, &aka), 0);
	return esp;
}

static void assert_key(struct esp_key key, const char *algorithm, const char *expected)
{
	char hex[2 * sizeof key.bytes + 1] = "";

	for (size_t i = 0; i < key.len; i++)
		snprintf(hex + 2 * i, 3, "%02x", key.bytes[i]);
	assert_string_equal(key.algorithm, algorithm);
	assert_string_equal(hex, expected);
}

static void separate_keys(NO_STATE)
{
	assert_key(expand(SUITE_SHA1_AES).integrity, "hmac(sha1)", IK "00000000");
	assert_key(expand(SUITE_SHA1_AES).cipher, "cbc(aes)", CK);
	assert_key(expand(SUITE_MD5_3DES).integrity, "hmac(md5)", IK);
	assert_key(expand(SUITE_MD5_3DES).cipher, "cbc(des3_ede)", CK "0001020304050607");
	assert_key(expand(SUITE_SHA1_NULL).cipher, "ecb(cipher_null)", "");
	assert_null(expand(SUITE_SHA1_NULL).combined.algorithm);
}

/* The salts were computed with Python's hmac module. */
static void salted_keys(NO_STATE)
{
	assert_key(expand(SUITE_AES_GCM).combined, "rfc4106(gcm(aes))", CK "99ca2318");
	assert_key(expand(SUITE_AES_GMAC).combined, "rfc4543(gcm(aes))", IK "7040f6a2");
	assert_null(expand(SUITE_AES_GCM).integrity.algorithm);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(separate_keys),
		cmocka_unit_test(salted_keys),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
