/* What must hold for every identity, tried on a fixed sequence of random ones. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/ims/imei.h"
#include "pcscf/ims/public_identity.h"
#include "tests/unit/unit.h"

enum {
	ROUNDS = 20000
};

static unsigned short seed[3] = { 112, 911, 999 };

static size_t below(size_t limit)
{
	return (size_t)nrand48(seed) % limit;
}

/* Zeros are frequent, because they are where identities go wrong. */
static void random_digits(char *to, size_t count)
{
	for (size_t i = 0; i < count; i++)
		to[i] = "0000123456789"[below(13)];
	to[count] = '\0';
}

static void a_temporary_identity_gives_back_its_imsi_and_network(NO_STATE)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct plmn home, by_list, by_domain;
		struct identity claimed;
		char imsi[16];

		random_digits(imsi, 6 + below(10));
		assert_int_equal(plmn_parse(&home, (struct str){ imsi, 5 + below(2) }), 0);
		assert_int_equal(
			public_identity_imsi(&claimed,
					     str_of(public_identity_temporary(imsi, &home).s)),
			0);
		assert_string_equal(claimed.imsi, imsi);

		plmn_from_imsi(&by_list, imsi, &(struct plmn_list){ &home, 1 }, str_of(""));
		assert_string_equal(plmn_text(&by_list).s, plmn_text(&home).s);
		plmn_from_imsi(&by_domain, imsi, NULL, str_of(plmn_domain(&home).s));
		assert_string_equal(plmn_domain(&by_domain).s, plmn_domain(&home).s);
	}
}

static void a_telephone_identity_is_never_an_imsi(NO_STATE)
{
	const struct plmn home = { "001", "01" };

	for (int round = 0; round < ROUNDS; round++) {
		struct identity claimed;
		char msisdn[16];

		random_digits(msisdn, 1 + below(15));
		assert_true(public_identity_imsi(&claimed,
						 str_of(public_identity_phone(msisdn, &home).s)));
		assert_true(public_identity_imsi(&claimed, str_of(public_identity_tel(msisdn).s)));
	}
}

static struct str encode_somehow(char octets[16], const char *imeisv)
{
	size_t digits = 14 + below(3);

	memset(octets, 'F', 16);
	memcpy(octets, imeisv, digits);
	if (below(2))
		return (struct str){ octets, below(2) ? digits : 16 };
	for (size_t i = 0; i < 8; i++) {
		int low = octets[2 * i] == 'F' ? 15 : octets[2 * i] - '0';
		int high = octets[2 * i + 1] == 'F' ? 15 : octets[2 * i + 1] - '0';

		octets[i] = (char)(high << 4 | low);
	}
	return (struct str){ octets, 8 };
}

static void only_tac_and_snr_decide_in_any_encoding(NO_STATE)
{
	for (int round = 0; round < ROUNDS; round++) {
		size_t changed = below(15);
		struct identity retrieved;
		char imeisv[17], octets[16], urn[64];

		random_digits(imeisv, 16);
		imeisv[below(2)] = '3';
		imeisv[2 + below(2)] = '5';
		imeisv_decode(&retrieved, encode_somehow(octets, imeisv));
		assert_memory_equal(retrieved.imeisv, imeisv, 14);

		imeisv[changed] =
			(char)('0' + ((size_t)(imeisv[changed] - '0') + 1 + below(9)) % 10);
		snprintf(urn, sizeof urn, "\"<urn:gsma:imei:%.8s-%.6s-%.1s>\"", imeisv, imeisv + 8,
			 imeisv + 14);
		assert_int_equal(imei_compare(instance_parse(str_of(urn)).imei, retrieved.imeisv),
				 changed < 14 ? IMEI_DIFFERENT : IMEI_SAME);
	}
}

static void a_spreadsheet_never_changes_a_test_identity_unnoticed(NO_STATE)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct identity identity;
		struct error err;
		char digits[17], damaged[32];

		random_digits(digits, 16);
		memcpy(digits, "001", 3);
		assert_true(identity_read_imeisv(&identity, str_of(digits + 2), &err));
		digits[15] = '\0';
		assert_int_equal(identity_read_imsi(&identity, str_of(digits), &err), 0);
		snprintf(damaged, sizeof damaged, below(2) ? "%.*f" : "%.*E", (int)below(3),
			 strtod(digits, NULL));
		assert_true(identity_read_imsi(&identity, str_of(damaged), &err));
		assert_non_null(strstr(err.text, "spreadsheet"));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_temporary_identity_gives_back_its_imsi_and_network),
		cmocka_unit_test(a_telephone_identity_is_never_an_imsi),
		cmocka_unit_test(only_tac_and_snr_decide_in_any_encoding),
		cmocka_unit_test(a_spreadsheet_never_changes_a_test_identity_unnoticed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
