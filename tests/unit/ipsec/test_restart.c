/* Start-up, shutdown, and what lies between two runs. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/ipsec/scene.h"

static void assert_start_fails(const char *words)
{
	assert_false(scene_start());
	if (!strstr(scene.err.text, words))
		fail_msg("no \"%s\" in: %s", words, scene.err.text);
}

static void each_address_gets_its_ports_once(NO_STATE)
{
	static const uint16_t ports[][2] = { { 6101, 6101 }, { 6100, 6101 }, { 6102, 6101 },
					     { 6103, 6101 }, { 6104, 6104 }, { 6105, 6104 },
					     { 6106, 6104 }, { 6107, 6104 } };

	assert_int_equal(fakes.listener_count, ARRAY_SIZE(ports));
	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		assert_int_equal(fakes.listeners[i].address.port, ports[i][0]);
		assert_int_equal(fakes.listeners[i].advertised_port, ports[i][1]);
	}
	assert_int_equal(fakes.count, 4 * ARRAY_SIZE(ports));
	scene_stop();
	assert_int_equal(fakes.count, 0);
}

static void start_up_says_what_is_missing(NO_STATE)
{
	scene_stop();
	fakes.error = -EPERM;
	assert_start_fails("CAP_NET_ADMIN");
	fakes.error = -EPROTONOSUPPORT;
	assert_start_fails("esp4");
	fakes.error = -ENOSYS;
	assert_start_fails("none of the [ipsec] algorithms");
}

static void a_missing_algorithm_is_never_chosen(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	scene_stop();
	fakes.missing_algorithm = "hmac(md5)";
	assert_true(scene_start());
	phone.offer.suite = SUITE_MD5_AES;
	assert_int_equal(phone_register(&phone), 494);
}

static void a_second_daemon_on_our_ports_changes_nothing(NO_STATE)
{
	struct ipsec *first = scene.ipsec;
	size_t count = fakes.count;

	fakes.listen_error = -EADDRINUSE;
	assert_start_fails("in use");
	assert_int_equal(fakes.count, count);
	scene.ipsec = first;
}

static char *save_and_stop(struct phone *phone)
{
	char *saved = agreement_save(phone->agreement);

	agreement_release(phone->agreement);
	scene_stop();
	return saved;
}

static void an_agreement_resumes_where_it_was(NO_STATE)
{
	struct phone alice = phone_at("192.0.2.10", "alice");
	struct phone unstored = phone_at("192.0.2.11", "bob");
	struct phone challenged = phone_at("192.0.2.12", "carol");
	char *saved, *again;

	phone_authenticate(&alice);
	phone_renew_offer(&alice);
	phone_authenticate(&alice);
	phone_authenticate(&unstored);
	phone_get_challenge(&challenged);
	saved = save_and_stop(&alice);
	assert_int_equal(fake_states(), 12);

	assert_true(scene_start());
	alice.agreement = agreement_restore(scene.ipsec, saved);
	assert_ptr_equal(agreement_restore(scene.ipsec, saved), alice.agreement);
	ipsec_sweep(scene.ipsec);
	assert_int_equal(fakes.count - fake_guards(), 16);
	again = agreement_save(alice.agreement);
	assert_string_equal(again, saved);
	assert_int_equal(phone_register(&alice), 0);
	assert_true(scene.reg.integrity_protected);
	free(again);
	free(saved);
}

static void the_first_stored_form_stays_readable(NO_STATE)
{
	struct phone alice = phone_at("192.0.2.10", "alice");
	struct buf text = { 0 };
	struct flow flow;

	phone_authenticate(&alice);
	free(save_and_stop(&alice));
	assert_true(scene_start());
	buf_printf(&text,
		   "{\"id\":7,\"private_identity\":\"alice\",\"emergency\":false,\"transport\":"
		   "\"tcp\",\"sets\":[{\"local\":\"192.0.2.1\",\"ours\":\"%s\",\"remote\":"
		   "\"192.0.2.10\",\"theirs\":\"%s\",\"expires_ms\":1}]}",
		   mechanism_text(&alice.way.pcscf).s, mechanism_text(&alice.way.ue).s);
	for (size_t len = 0; len < text.len; len++) {
		char *part = strndup(text.data, len);

		assert_null(agreement_restore(scene.ipsec, part));
		free(part);
	}
	assert_int_equal(agreement_flow(agreement_restore(scene.ipsec, text.data), &flow), 0);
	assert_int_equal(flow.transport, TRANSPORT_TCP);
	buf_free(&text);

	/* Its registration lapsed long ago, so the core must challenge. */
	assert_int_equal(phone_register(&alice), 0);
	assert_false(scene.reg.integrity_protected);
}

static void half_a_set_is_not_resumed(NO_STATE)
{
	struct phone alice = phone_at("192.0.2.10", "alice");
	char *saved;

	phone_authenticate(&alice);
	saved = save_and_stop(&alice);
	*fake_state(1000) = fakes.entries[fakes.count - 1];
	fakes.count--;
	assert_true(scene_start());
	assert_null(agreement_restore(scene.ipsec, saved));
	ipsec_sweep(scene.ipsec);
	assert_int_equal(fakes.count, fake_guards());
	free(saved);
}

static void an_ended_registration_does_not_outlive_the_daemon(NO_STATE)
{
	struct phone alice = phone_at("192.0.2.10", "alice");

	phone_authenticate(&alice);
	agreement_release(alice.agreement);
	scene_turn();
	assert_int_equal(fake_states(), 4);
	scene_stop();
	assert_int_equal(fakes.count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(each_address_gets_its_ports_once),
		SCENE_TEST(start_up_says_what_is_missing),
		SCENE_TEST(a_missing_algorithm_is_never_chosen),
		SCENE_TEST(a_second_daemon_on_our_ports_changes_nothing),
		SCENE_TEST(an_agreement_resumes_where_it_was),
		SCENE_TEST(the_first_stored_form_stays_readable),
		SCENE_TEST(half_a_set_is_not_resumed),
		SCENE_TEST(an_ended_registration_does_not_outlive_the_daemon),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
