#include <errno.h>
#include <string.h>

#include "pcscf/ims/imei.h"
#include "tests/unit/unit.h"

static void only_digits_are_taken_from_the_pcrf(NO_STATE)
{
	static const char *const cases[][3] = {
		/* value, as an IMSI, as an MSISDN */
		{ "001010000000001", "001010000000001", "001010000000001" },
		{ "+12025550100", "", "12025550100" },
		{ "12345", "", "12345" },
		{ "0010100000000012", "", "" },
		{ "0010100\r\nVia: x", "", "" },
		{ "+", "", "" },
		{ "", "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct identity identity = { "1", "1", "" };
		struct str value = str_of(cases[i][0]);

		assert_int_equal(identity_set_imsi(&identity, value), cases[i][1][0] ? 0 : -EINVAL);
		assert_int_equal(identity_set_msisdn(&identity, value),
				 cases[i][2][0] ? 0 : -EINVAL);
		assert_string_equal(identity.imsi, cases[i][1]);
		assert_string_equal(identity.msisdn, cases[i][2]);
	}
}

struct typed_case {
	const char *text;
	const char *digits;
	const char *error;
};

static void check_typed(int (*read)(struct identity *, struct str, struct error *), size_t offset,
			const struct typed_case *cases)
{
	for (; cases->text; cases++) {
		struct identity identity = { "1", "1", "1" };
		struct error err = { "" };
		int rc = read(&identity, str_of(cases->text), &err);

		assert_string_equal((char *)&identity + offset, cases->digits);
		assert_int_equal(rc, cases->error ? -EINVAL : 0);
		if (cases->error && !strstr(err.text, cases->error))
			fail_msg("%s: %s", cases->text, err.text);
	}
}

static void a_typed_imsi_is_read_or_its_damage_named(NO_STATE)
{
	static const struct typed_case cases[] = {
		{ " 001 01 0000000001\u00a0", "001010000000001", NULL },
		{ "234-15-099999999", "23415099999999", NULL },
		{ "234150999999999.0", "234150999999999", NULL },
		{ "", "", NULL },
		{ "1.01E+12", "", "scientific notation" },
		{ "1,01e+12", "", "scientific notation" },
		{ "1E12", "", "scientific notation" },
		{ "1010000000001", "", "leading zeros; format the column as text" },
		{ "1010000000001.00", "", "(001010000000001?)" },
		{ "0010100000000012", "", "has 16 digits" },
		{ "001010000000001001010000000001", "", "has 30 digits" },
		{ "O01010000000001", "", "not a number" },
		{ "-", "", "has 0 digits" },
		{ 0 },
	};

	check_typed(identity_read_imsi, offsetof(struct identity, imsi), cases);
}

static void a_typed_msisdn_becomes_international_digits(NO_STATE)
{
	static const struct typed_case cases[] = {
		{ "+1 (202) 555-0100", "12025550100", NULL },
		{ "1.202.555.0100", "12025550100", NULL },
		{ "+44 (0)20 7946 0000", "442079460000", NULL },
		{ "0044 20 7946 0000", "442079460000", NULL },
		{ "020 7946 0000", "", "country code" },
		{ "1.2026E+10", "", "scientific notation" },
		{ "1+2", "", "not a number" },
		{ 0 },
	};

	check_typed(identity_read_msisdn, offsetof(struct identity, msisdn), cases);
}

static void a_typed_imeisv_cannot_shift_into_another_device(NO_STATE)
{
	static const struct typed_case cases[] = {
		{ "00123456-789012-03", "0012345678901203", NULL },
		{ "35 209900 176148 1", "352099001761481", NULL },
		{ "00123456789012", "00123456789012", NULL },
		{ "12345678901203", "", "(0012345678901203?)" },
		{ "123456789012303", "", "leading zeros" },
		{ "0012345", "", "has 7 digits" },
		{ 0 },
	};

	check_typed(identity_read_imeisv, offsetof(struct identity, imeisv), cases);
}

static void every_form_of_instance_is_read(NO_STATE)
{
	static const struct {
		const char *value;
		struct instance expected;
	} cases[] = {
		{ "\"<urn:gsma:imei:00123456-789012-0>\"",
		  { INSTANCE_IMEI, "001234567890120", "" } },
		{ "<URN:GSMA:IMEI:00123456-789012-0;svn=03;vers=0>",
		  { INSTANCE_IMEI, "001234567890120", "" } },
		{ "urn:gsma:imei:00123456789012", { INSTANCE_IMEI, "00123456789012", "" } },
		{ "urn:gsma:imei:00123456-789012-03", { INSTANCE_IMEI, "00123456789012", "" } },
		{ "<urn:3gpp2:meid:a04b0d56-02A7E3>", { INSTANCE_MEID, "", "A04B0D5602A7E3" } },
		{ "<urn:device-id:meid:A04B0D56-02A7E3>", { INSTANCE_MEID, "", "A04B0D5602A7E3" } },
		{ "<urn:gsma:imei:00000000-000000-0>", { INSTANCE_OTHER, "", "" } },
		{ "<urn:gsma:imei:00123456-78901>", { INSTANCE_OTHER, "", "" } },
		{ "<urn:gsma:imei:00123456-789012-A>", { INSTANCE_OTHER, "", "" } },
		{ "<urn:uuid:00000000-0000-1000-8000-000A95A0E128>", { INSTANCE_OTHER, "", "" } },
		{ "\"\"", { INSTANCE_NONE, "", "" } },
		{ NULL, { INSTANCE_NONE, "", "" } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct instance instance = instance_parse(str_of(cases[i].value));

		assert_int_equal(instance.kind, cases[i].expected.kind);
		assert_string_equal(instance.imei, cases[i].expected.imei);
		assert_string_equal(instance.meid, cases[i].expected.meid);
	}
}

static void every_encoding_of_imeisv_is_read(NO_STATE)
{
	static const struct {
		struct str octets;
		const char *digits, *encoding;
	} cases[] = {
		{ { "0012345678901203", 16 }, "0012345678901203", "text" },
		{ { "0012345678901203", 17 }, "0012345678901203", "text" },
		{ { "001234567890120", 15 }, "001234567890120", "text" },
		{ { "00123456789012", 14 }, "00123456789012", "text" },
		{ { "001234567890120F", 16 }, "001234567890120", "text-padded" },
		{ { "00123456789012ff", 16 }, "00123456789012", "text-padded" },
		{ { "\x09\x24\x10\x65\x20\x75\x36\x10", 8 }, "9042015602576301", "tbcd" },
		{ { "\x00\x21\x43\x65\x87\x09\x21\xf0", 8 }, "001234567890120", "tbcd" },
		{ { "\x00\x21\x4a\x65\x87\x09\x21\x30", 8 }, "", "undecodable" },
		{ { "\x02\x00\x00\x00\x00\x01", 6 }, "", "undecodable" },
		{ { "35209900", 8 }, "", "undecodable" },
		{ { "00123456789012034", 17 }, "", "undecodable" },
		{ { NULL, 0 }, "", "absent" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct identity identity = { .imeisv = "1" };
		enum imeisv_encoding encoding = imeisv_decode(&identity, cases[i].octets);

		assert_string_equal(imeisv_encoding_name(encoding), cases[i].encoding);
		assert_string_equal(identity.imeisv, cases[i].digits);
	}
}

static void a_missing_imei_is_no_mismatch(NO_STATE)
{
	assert_int_equal(imei_compare("001234567890120", "0012345678901299"), IMEI_SAME);
	assert_int_equal(imei_compare("001234567890130", "0012345678901203"), IMEI_DIFFERENT);
	assert_int_equal(imei_compare("", "0012345678901203"), IMEI_UNKNOWN);
	assert_int_equal(imei_compare("001234567890120", "0000000000000001"), IMEI_UNKNOWN);
	assert_int_equal(imei_compare("", ""), IMEI_UNKNOWN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_digits_are_taken_from_the_pcrf),
		cmocka_unit_test(a_typed_imsi_is_read_or_its_damage_named),
		cmocka_unit_test(a_typed_msisdn_becomes_international_digits),
		cmocka_unit_test(a_typed_imeisv_cannot_shift_into_another_device),
		cmocka_unit_test(every_form_of_instance_is_read),
		cmocka_unit_test(every_encoding_of_imeisv_is_read),
		cmocka_unit_test(a_missing_imei_is_no_mismatch),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
