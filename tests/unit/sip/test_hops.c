#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "tests/unit/sip/scene.h"

static struct hops *configured(const char *first, const char *second, unsigned probe_interval_ms)
{
	const char *uris[] = { first, second };
	struct hops *hops = hops_new(scene.stack);

	assert_int_equal(hops_configure(hops, &(struct hops_config){ .uris = uris,
								     .count = 2,
								     .probe_interval_ms =
									     probe_interval_ms }),
			 0);
	return hops;
}

static const char *order(struct hops *hops)
{
	static char text[1024];
	struct hops_cursor cursor = { 0 };
	struct hop hop;
	size_t len = 0;

	text[0] = '\0';
	while (hops_next(hops, &cursor, &hop))
		len += (size_t)snprintf(text + len, sizeof text - len, "%s", hop.route);
	return text;
}

static void only_a_sip_uri_names_a_hop(NO_STATE)
{
	static const char *const bad[] = { "",        "192.0.2.1",   "tel:112",   "<sip:a>",
					   "sip:a b", "sip:a:99999", "sip:a?x=y", "sip:a\r\nX: y" };
	struct error err;

	assert_int_equal(hop_check_uri("sips:e@ecscf.test:5061;lr", &err), 0);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(hop_check_uri(bad[i], &err), -EINVAL);
	assert_int_equal(hop_check_uri("sip:a;transport=sctp", &err), -EPROTONOSUPPORT);
}

static void a_dead_hop_goes_last_and_stays_so_over_a_reload(NO_STATE)
{
	const char *uris[] = { "sip:127.0.0.1", "sip:127.0.0.3", "sip:[::1]", "sip:127.0.0.3",
			       "bad" };
	struct hops *hops = configured("sip:127.0.0.1", "sip:127.0.0.2;lr", 0);

	assert_string_equal(order(hops), "<sip:127.0.0.1;lr><sip:127.0.0.2;lr>");
	hops_report(hops, "sip:127.0.0.1", false);
	assert_int_equal(hops_configure(hops, &(struct hops_config){ .uris = uris, .count = 5 }),
			 -EINVAL);
	assert_string_equal(order(hops), "<sip:127.0.0.2;lr><sip:127.0.0.1;lr>");
	assert_int_equal(hops_configure(hops, &(struct hops_config){ .uris = uris, .count = 4 }),
			 0);
	assert_string_equal(order(hops), "<sip:127.0.0.3;lr><sip:127.0.0.1;lr>");
	assert_true(hops_contain(hops, &(struct addr){ AF_INET, 9, { 127, 0, 0, 3 } }));
	assert_false(hops_contain(hops, &(struct addr){ AF_INET, 0, { 127, 0, 0, 2 } }));
	hops_free(hops);
}

static void probes_find_out_when_a_hop_serves_again(NO_STATE)
{
	struct hops *hops;
	struct hop hop;
	char uri[80];

	snprintf(uri, sizeof uri, "sip:%s", addr_text(&scene.ecscf->address).s);
	hops = configured(uri, "sip:[::1]", 10);
	answer(scene.ecscf, expect(scene.ecscf, "OPTIONS"), 503);
	WAIT_UNTIL(hops_find(hops, uri, &hop) && !hop.alive);
	answer(scene.ecscf, expect(scene.ecscf, "OPTIONS"), 404);
	WAIT_UNTIL(hops_at(hops, 0, &hop) && hop.alive);
	hops_free(hops);
}

static void a_name_is_resolved_to_a_family_that_we_have(NO_STATE)
{
	struct hops *hops = configured("sip:localhost:7;transport=tcp", "sip:127.0.0.2", 0);
	struct hop hop;

	assert_string_equal(order(hops), "<sip:127.0.0.2;lr>");
	WAIT_UNTIL(hops_at(hops, 0, &hop) && hop.resolved);
	assert_string_equal(addr_text(&hop.flow.remote).s, "127.0.0.1:7");
	assert_string_equal(hop.host, "localhost");
	assert_int_equal(hop.flow.transport, TRANSPORT_TCP);
	hops_free(hops);
}

static void note_address(void *arg, const struct hop *hop)
{
	buf_add_text(arg, hop ? addr_text(&hop->flow.remote).s : "none");
}

static void a_lookup_answers_later_unless_it_is_cancelled(NO_STATE)
{
	static const char *const cases[][2] = { { "sip:localhost", "127.0.0.1:5060" },
						{ "sip:127.0.0.2:7", "127.0.0.2:7" },
						{ "sip:[::1]", "none" },
						{ "tel:112", "none" } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct buf found = { 0 };

		lookup_cancel(lookup_start(scene.stack, cases[i][0], note_address, NULL));
		lookup_start(scene.stack, cases[i][0], note_address, &found);
		assert_int_equal(found.len, 0);
		WAIT_UNTIL(found.len);
		assert_string_equal(buf_text(&found), cases[i][1]);
		buf_free(&found);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(only_a_sip_uri_names_a_hop),
		SCENE_TEST(a_dead_hop_goes_last_and_stays_so_over_a_reload),
		SCENE_TEST(probes_find_out_when_a_hop_serves_again),
		SCENE_TEST(a_name_is_resolved_to_a_family_that_we_have),
		SCENE_TEST(a_lookup_answers_later_unless_it_is_cancelled),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
