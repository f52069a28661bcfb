#include <stdio.h>
#include <string.h>

#include "pcscf/ipsec/settings.h"
#include "tests/unit/unit.h"

#define PORTS "client_port = 6100\nserver_port = 6101\n"

static struct ipsec_settings values;
static struct error err;

static int check(void *whole, struct settings *settings, struct error *cause)
{
	return ipsec_settings_check(whole, settings, cause);
}

static int read_keys(const char *keys)
{
	static const struct settings_section sections[] = {
		{ "ipsec", .parts = { { ipsec_keys, 0 } }, .check = check },
		{ 0 },
	};
	const struct settings_schema schema = { sections, .size = sizeof values };
	struct settings *settings;
	char text[256];
	int rc;

	snprintf(text, sizeof text, "[ipsec]\n%s", keys);
	rc = settings_read(&settings, &values, &schema, "f", str_of(text), &err);
	settings_free(settings);
	return rc;
}

static void two_ports_are_enough(NO_STATE)
{
	assert_int_equal(read_keys(""), 0);
	assert_int_equal(values.client_port, 0);
	assert_int_equal(read_keys(PORTS), 0);
	assert_int_equal(values.first_spare_port, 6102);
	assert_int_equal(values.algorithms.count, SUITE_COUNT);
	assert_int_equal(values.no_offer, NO_OFFER_ACCEPT);
	assert_int_equal(values.temporary_lifetime_s, 240);
	assert_int_equal(values.grace_s, 30);
}

static void algorithms_keep_their_order(NO_STATE)
{
	assert_int_equal(read_keys(PORTS "algorithms = HMAC-MD5-96/null, null / aes-gcm\n"), 0);
	assert_int_equal(values.algorithms.count, 2);
	assert_int_equal(values.algorithms.at[0], SUITE_MD5_NULL);
	assert_int_equal(values.algorithms.at[1], SUITE_AES_GCM);
}

static void errors_name_line_and_cause(NO_STATE)
{
	static const char *const cases[][3] = {
		{ "client_port = 6100\n", "f:2: ", "server_port" },
		{ "no_offer = reject\n", "f:2: ", "needs both" },
		{ "client_port = 5060\nserver_port = 6101\n", "f:2: ", "unprotected SIP" },
		{ "client_port = 6100\nserver_port = 6100\n", "f:3: ", "must differ" },
		{ "client_port = 5057\nserver_port = 5058\n", "f:1: ", "cannot include 5060" },
		{ "client_port = 6100\nserver_port = 65535\n", "f:1: ", "cannot include 65536" },
		{ PORTS "first_spare_port = 6099\n", "f:4: ", "cannot include 6100" },
		{ PORTS "algorithms = null/null\n", "f:4: ", "hmac-sha-1-96/aes-cbc" },
		{ PORTS "algorithms = null/aes-gcm, null/aes-gcm\n", "f:4: ", "twice" },
		{ PORTS "algorithms = ,\n", "f:4: ", "not a pair" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_not_equal(read_keys(cases[i][0]), 0);
		if (!strstr(err.text, cases[i][1]) || !strstr(err.text, cases[i][2]))
			fail_msg("%s gave: %s", cases[i][0], err.text);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(two_ports_are_enough),
		cmocka_unit_test(algorithms_keep_their_order),
		cmocka_unit_test(errors_name_line_and_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
