#include "pcscf/base/addr.h"

#include <errno.h>

#include "tests/unit/base/support.h"

static void addresses_survive_text_and_sockets(NO_STATE)
{
	static const char *const cases[][2] = {
		{ "192.0.2.1", "192.0.2.1:5060" },
		{ "192.0.2.1:65535", "192.0.2.1:65535" },
		{ "::1", "[::1]:5060" },
		{ "[2001:DB8:0::1]:7", "[2001:db8::1]:7" },
		{ "[::ffff:192.0.2.1]", "192.0.2.1:5060" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sockaddr_storage storage;
		struct addr addr, back;

		assert_int_equal(addr_parse(&addr, str_of(cases[i][0]), 5060), 0);
		assert_string_equal(addr_text(&addr).s, cases[i][1]);
		addr_to_socket(&addr, &storage);
		back = addr_from_socket((struct sockaddr *)&storage);
		assert_true(addr_equal(&addr, &back));
	}
}

static void what_is_no_address_is_refused(NO_STATE)
{
	static const struct str cases[] = {
		BYTES(""),           BYTES("localhost"),       BYTES("192.0.2"),
		BYTES("192.0.2.1:"), BYTES("192.0.2.1:65536"), BYTES("[::1"),
		BYTES("[::1]5060"),  BYTES("[192.0.2.1]"),     BYTES("192.0.2.1\0x"),
	};
	struct addr addr;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_int_equal(addr_parse(&addr, cases[i], 5060), -EINVAL);
}

static void prefixes_hold_their_addresses(NO_STATE)
{
	static const struct {
		const char *prefix, *address;
		bool inside;
	} cases[] = {
		{ "192.0.2.77/26", "192.0.2.127", true },
		{ "192.0.2.77/26", "192.0.2.128", false },
		{ "192.0.2.1", "192.0.2.1:9", true },
		{ "0.0.0.0/0", "::1", false },
		{ "2001:db8::/64", "2001:db8::ffff", true },
		{ "2001:db8::/64", "2001:db8:0:1::", false },
	};
	struct prefix prefix;
	struct addr addr;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(prefix_parse(&prefix, str_of(cases[i].prefix)), 0);
		assert_int_equal(addr_parse(&addr, str_of(cases[i].address), 0), 0);
		assert_int_equal(prefix_contains(&prefix, &addr), cases[i].inside);
	}
	assert_int_equal(prefix_parse(&prefix, str_of("192.0.2.0/33")), -EINVAL);
	assert_int_equal(prefix_parse(&prefix, str_of("192.0.2.0/")), -EINVAL);
	assert_int_equal(prefix_parse(&prefix, str_of("192.0.2.1:5060")), -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(addresses_survive_text_and_sockets),
		cmocka_unit_test(what_is_no_address_is_refused),
		cmocka_unit_test(prefixes_hold_their_addresses),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
