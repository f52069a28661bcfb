#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/sip/hops/destination.h"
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
	struct hop hop;

	assert_string_equal(order(hops), "<sip:127.0.0.1;lr><sip:127.0.0.2;lr>");
	assert_true(hops_at(hops, 0, &hop));
	hops_report(hops, hop.uri, &hop.flow, false);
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

static void note_turn(void *arg, const struct hop *hop UNUSED)
{
	static int turn;

	*(int *)arg = ++turn;
}

static void lookups_of_one_uri_end_in_order(NO_STATE)
{
	static const char *const uris[] = { "sip:127.0.0.2", "sip:localhost" };

	for (size_t u = 0; u < ARRAY_SIZE(uris); u++) {
		int turns[50] = { 0 };

		for (size_t i = 0; i < ARRAY_SIZE(turns); i++)
			lookup_start(scene.stack, uris[u], note_turn, &turns[i]);
		WAIT_UNTIL(turns[ARRAY_SIZE(turns) - 1]);
		for (size_t i = 1; i < ARRAY_SIZE(turns); i++)
			assert_int_equal(turns[i], turns[i - 1] + 1);
	}
}

static bool remembers_failure(const char *uri)
{
	struct hop hop;

	assert_true(lookup_next(scene.stack, uri, &(struct hops_cursor){ 0 }, &hop));
	lookup_report(scene.stack, uri, &hop.flow, false);
	return !hop.alive;
}

static void the_cache_forgets_the_name_that_was_used_least_recently(NO_STATE)
{
	char uri[32];

	assert_false(remembers_failure("sip:localhost:1"));
	assert_false(remembers_failure("sip:localhost:2"));
	for (int port = 3; port <= LOCATIONS_MAX + 1; port++) {
		snprintf(uri, sizeof uri, "sip:localhost:%d", port);
		assert_false(remembers_failure(uri));
		assert_true(remembers_failure("sip:LOCALHOST:2"));
	}
	assert_false(remembers_failure("sip:localhost:1"));
}

/* As for lookup_start(): the requests of a dialog must not wander between equal servers. */
static void one_seed_chooses_one_server_however_the_records_are_listed(NO_STATE)
{
	struct endpoint endpoints[8];
	struct location location = { endpoints, .count = ARRAY_SIZE(endpoints) };
	struct hops_cursor cursor = { 0 };
	struct destination destination;
	struct choice choice = { &destination, &location, &cursor, INT64_MAX };
	uint64_t chosen = 0;

	assert_int_equal(destination_init(&destination, "sip:pool.test"), 0);
	for (size_t turn = 0; turn < ARRAY_SIZE(endpoints); turn++) {
		for (size_t i = 0; i < ARRAY_SIZE(endpoints); i++)
			endpoints[i] =
				(struct endpoint){ .record = (i + turn) % ARRAY_SIZE(endpoints) };
		if (turn == 0)
			chosen = choice_best(&choice)->record;
		assert_int_equal(choice_best(&choice)->record, chosen);
	}
}

static void a_route_is_reduced_to_what_selects_its_servers(NO_STATE)
{
	static const char *const cases[][2] = {
		{ "sip:orig@192.0.2.1;lr", "sip:192.0.2.1:5060;transport=udp" },
		{ "sip:a:b@s.test;lr;x=1", "sip:s.test" },
		{ "sips:a@s.test", "sips:s.test" },
		{ "sips:s.test:7", "sip:s.test:7;transport=tls" },
		{ "sip:s.test;transport=TCP;maddr=m.test",
		  "sip:s.test;transport=tcp;maddr=m.test" },
	};
	char text[64];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_true(hop_server_uri(str_of(cases[i][0]), text, sizeof text));
		assert_string_equal(text, cases[i][1]);
	}
	assert_false(hop_server_uri(str_of("tel:112"), text, sizeof text));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(only_a_sip_uri_names_a_hop),
		SCENE_TEST(a_dead_hop_goes_last_and_stays_so_over_a_reload),
		SCENE_TEST(probes_find_out_when_a_hop_serves_again),
		SCENE_TEST(a_name_is_resolved_to_a_family_that_we_have),
		SCENE_TEST(a_lookup_answers_later_unless_it_is_cancelled),
		SCENE_TEST(lookups_of_one_uri_end_in_order),
		SCENE_TEST(the_cache_forgets_the_name_that_was_used_least_recently),
		SCENE_TEST(one_seed_chooses_one_server_however_the_records_are_listed),
		SCENE_TEST(a_route_is_reduced_to_what_selects_its_servers),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
