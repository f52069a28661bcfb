#include <errno.h>

#include "pcscf/sip/message/name_addr.h"
#include "tests/unit/sip/text.h"

static void the_parts_are_found_despite_slips(NO_STATE)
{
	static const char *const cases[][4] = {
		{ "<sip:a@b;lr>;x=1", "", "sip:a@b;lr", ";x=1" },
		{ "sip:a@b;tag=1", "", "sip:a@b", ";tag=1" },
		{ "\"<a>;\\\"\"<tel:+1> ; q=1", "\"<a>;\\\"\"", "tel:+1", "; q=1" },
		{ "Doe; Jane < sip:a@b >", "Doe; Jane", "sip:a@b", "" },
		{ "Re: help <sip:a@b>", "Re: help", "sip:a@b", "" },
		{ "sip:a@b;+sip.instance=<urn:x:1>", "", "sip:a@b", ";+sip.instance=<urn:x:1>" },
		{ "sip:a@b;i=\"<urn:x:1>\"", "", "sip:a@b", ";i=\"<urn:x:1>\"" },
		{ "\"Jane\" sip:a@b;tag=1", "\"Jane\"", "sip:a@b", ";tag=1" },
		{ "\"Jane <sip:a@b>;i=\"<urn:x:1>\"", "\"Jane", "sip:a@b", ";i=\"<urn:x:1>\"" },
		{ "<sip:a@b;tag=1", "", "sip:a@b", ";tag=1" },
	};
	static const char *const hopeless[] = { "", "*", "<>", "Jane", "<sip:>", "\"" };
	struct name_addr parts;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(name_addr_parse(&parts, str_of(cases[i][0])), 0);
		assert_str(parts.display, cases[i][1]);
		assert_str(parts.uri, cases[i][2]);
		assert_str(parts.params, cases[i][3]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(hopeless); i++)
		assert_int_equal(name_addr_parse(&parts, str_of(hopeless[i])), -EBADMSG);
}

static void a_uri_parameter_is_not_one_of_the_user_part(NO_STATE)
{
	struct str value;

	assert_true(uri_param(str_of("sip:u?x@h;transport=tcp;SOS?a=b"), "sos", NULL));
	assert_false(uri_param(str_of("sip:u;sos;x@h"), "sos", NULL));
	assert_false(uri_param(str_of("sip:h?a=b;sos"), "sos", NULL));
	assert_true(uri_param(str_of("tel:112;phone-context=home"), "phone-context", &value));
	assert_str(value, "home");
}

static void uris_compare_by_the_rules_of_their_scheme(NO_STATE)
{
	static const char *const equal[][2] = {
		{ "sip:%6Aane@Example.org;transport=TCP", "SIP:jane@example.ORG;Transport=tcp" },
		{ "sip:a@h;x=1", "sip:a@h;y=2" },
		{ "sip:a@h?x=1&y=2", "sip:a@h?y=2&x=1" },
		{ "sip:[2001:db8::1]", "sip:[2001:DB8:0::1]" },
		{ "tel:+1-202-555-0100", "tel:+1(202)5550100" },
		{ "tel:112;phone-context=+1-202;x", "tel:112;X;phone-context=+1202" },
		{ "urn:service:sos", "URN:service:SOS" },
	};
	static const char *const different[][2] = {
		{ "sip:jane@h", "sip:Jane@h" },
		{ "sip:a@h", "sip:a@h:5060" },
		{ "sip:a@h", "sips:a@h" },
		{ "sip:a@h", "sip:h" },
		{ "sip:a@h", "sip:a@h;user=phone" },
		{ "sip:a@h;x=1", "sip:a@h;x=2" },
		{ "sip:a@h", "sip:a@h?x=1" },
		{ "sip:a%00b@h", "sip:a%00c@h" },
		{ "tel:+112", "tel:112" },
		{ "tel:112", "tel:112;phone-context=h" },
		{ "", "" },
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(equal); i++)
		if (!uri_equal(str_of(equal[i / 2][i % 2]), str_of(equal[i / 2][1 - i % 2])))
			fail_msg("%s should equal its pair", equal[i / 2][i % 2]);
	for (size_t i = 0; i < 2 * ARRAY_SIZE(different); i++)
		if (uri_equal(str_of(different[i / 2][i % 2]), str_of(different[i / 2][1 - i % 2])))
			fail_msg("%s should differ from its pair", different[i / 2][i % 2]);
}

static void assert_points_to(const char *uri, const char *address, enum transport expected)
{
	enum transport transport;
	struct addr addr;

	assert_int_equal(uri_address(str_of(uri), &addr, &transport), 0);
	assert_string_equal(addr_text(&addr).s, address);
	assert_int_equal(transport, expected);
}

static void only_an_address_points_anywhere(NO_STATE)
{
	static const char *const nowhere[] = {
		"sip:localhost",       "tel:112", "sip:192.0.2.1:0",
		"sip:192.0.2.1:65536", "sip:",    "sip:192.0.2.1;transport=sctp"
	};
	struct addr addr;

	assert_points_to("sip:u@192.0.2.1;maddr=192.0.2.9", "192.0.2.1:5060", TRANSPORT_UDP);
	assert_points_to("sip:[::1]:7;lr;transport=TCP", "[::1]:7", TRANSPORT_TCP);
	assert_points_to("sips:192.0.2.1;transport=tcp", "192.0.2.1:5061", TRANSPORT_TLS);
	for (size_t i = 0; i < ARRAY_SIZE(nowhere); i++)
		assert_true(uri_address(str_of(nowhere[i]), &addr, NULL) < 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_parts_are_found_despite_slips),
		cmocka_unit_test(a_uri_parameter_is_not_one_of_the_user_part),
		cmocka_unit_test(uris_compare_by_the_rules_of_their_scheme),
		cmocka_unit_test(only_an_address_points_anywhere),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
