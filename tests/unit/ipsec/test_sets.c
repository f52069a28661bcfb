/* Which sets exist when, and who is in whose way. */
#include <stdio.h>

#include "tests/unit/ipsec/scene.h"

static struct phone registered(const char *ip, const char *identity)
{
	struct phone phone = phone_at(ip, identity);

	phone_authenticate(&phone);
	return phone;
}

static struct agreement *agreement_by(const struct phone *phone, const struct way *way)
{
	struct flow flow = phone_flow(phone, way);

	return ipsec_agreement_of(scene.ipsec, &flow);
}

static uint16_t port_towards(const struct phone *phone)
{
	struct flow flow;

	assert_int_equal(agreement_flow(phone->agreement, &flow), 0);
	assert_int_equal(flow.remote.port, phone->offer.port_s);
	return flow.local.port;
}

static void set_grace(unsigned seconds)
{
	scene.settings.grace_s = seconds;
	ipsec_configure(scene.ipsec, &scene.settings);
}

static void a_temporary_set_carries_only_register(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	phone_get_challenge(&phone);
	phone.way = phone.challenge;
	assert_int_equal(phone_send(&phone, "INVITE", ""), ADMIT_DROP);
	assert_null(agreement_by(&phone, &phone.way));
	phone_answer(&phone);
	assert_int_equal(phone_send(&phone, "INVITE", ""), ADMIT);
	assert_ptr_equal(agreement_by(&phone, &phone.way), phone.agreement);
	assert_null(agreement_by(&phone, &(struct way){ 0 }));
	assert_string_equal(addr_text(&scene.request->reply_to.local).s, "192.0.2.1:6100");
	assert_string_equal(addr_text(&scene.request->reply_to.remote).s, "192.0.2.10:6999");
	assert_string_equal(agreement_protection(phone.agreement), "ipsec hmac-sha-1-96/aes-cbc");
}

static void the_old_set_serves_until_the_new_is_used(NO_STATE)
{
	struct phone phone = registered("192.0.2.10", "alice");
	struct agreement *agreement = phone.agreement;

	set_grace(0);
	phone_renew_offer(&phone);
	phone_authenticate(&phone);
	assert_ptr_equal(phone.agreement, agreement);
	assert_int_equal(phone.way.pcscf.port_s, 6101);
	scene_turn();
	assert_int_equal(fake_states(), 8);
	assert_int_equal(port_towards(&phone), 6100);
	assert_int_equal(scene.changes, 1);

	assert_int_equal(phone_send(&phone, "MESSAGE", ""), ADMIT);
	assert_int_equal(port_towards(&phone), 6102);
	scene_await_states(4);
	assert_null(fake_state(1000));
	assert_int_equal(scene.changes, 2);
	assert_int_equal(fakes.disconnections, 2);
}

static void an_old_set_ends_with_its_registration(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	phone_get_challenge(&phone);
	phone.way = phone.challenge;
	assert_int_equal(phone_register(&phone), 0);
	assert_int_equal(core_accept(&phone, 1), 0);
	phone_renew_offer(&phone);
	phone_authenticate(&phone);
	scene_await_states(4);
	assert_int_equal(port_towards(&phone), 6102);
}

static void a_ue_that_missed_the_200_keeps_its_old_set(NO_STATE)
{
	struct phone phone = registered("192.0.2.10", "alice");
	struct way first = phone.way;

	for (int i = 0; i < 5; i++) {
		phone.way = first;
		phone_renew_offer(&phone);
		phone_authenticate(&phone);
		assert_int_equal(port_towards(&phone), 6100);
	}
}

static void the_server_port_survives_any_number_of_authentications(NO_STATE)
{
	struct phone phone = registered("192.0.2.10", "alice");

	for (int i = 0; i < 10; i++) {
		uint16_t before = phone.way.pcscf.port_c;

		phone_renew_offer(&phone);
		phone_authenticate(&phone);
		assert_int_equal(phone.way.pcscf.port_s, 6101);
		assert_int_not_equal(phone.way.pcscf.port_c, before);
		assert_in_range(fake_states(), 8, 12);
	}
}

static void the_client_ports_take_turns(NO_STATE)
{
	static const uint16_t ports[] = { 6102, 6103, 6100, 6102 };
	struct phone phone = registered("192.0.2.10", "alice");

	set_grace(0);
	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		phone_renew_offer(&phone);
		phone_authenticate(&phone);
		assert_int_equal(phone.way.pcscf.port_c, ports[i]);
		assert_int_equal(phone_send(&phone, "MESSAGE", ""), ADMIT);
		scene_await_states(4);
	}
}

static void an_emergency_registration_has_its_own_agreement(NO_STATE)
{
	struct phone normal = registered("192.0.2.10", "alice");
	struct phone sos = phone_at("192.0.2.10", "alice");

	sos.emergency = true;
	phone_renew_offer(&sos);
	phone_authenticate(&sos);
	assert_ptr_not_equal(sos.agreement, normal.agreement);
	set_grace(0);
	assert_int_equal(phone_register(&normal), 0);
	assert_int_equal(core_accept(&normal, 0), 0);
	assert_int_equal(fake_states(), 8); /* for the 200 */
	scene_await_states(4);
	assert_ptr_equal(agreement_by(&sos, &sos.way), sos.agreement);
}

static void a_call_keeps_its_set_beyond_the_registration(NO_STATE)
{
	struct phone phone = registered("192.0.2.10", "alice");
	struct agreement *call = agreement_hold(phone.agreement);

	set_grace(0);
	assert_int_equal(phone_register(&phone), 0);
	assert_int_equal(core_accept(&phone, 0), 0);
	scene_turn();
	scene_turn();
	assert_int_equal(phone_send(&phone, "BYE", ""), ADMIT);
	agreement_release(call);
	scene_await_states(0);
	assert_int_equal(ipsec_counts(scene.ipsec).agreements, 0);
}

static void ues_at_two_addresses_may_offer_the_same(NO_STATE)
{
	struct phone alice = registered("192.0.2.10", "alice");
	struct phone bob = registered("192.0.2.11", "bob");

	assert_int_equal(bob.way.pcscf.port_s, alice.way.pcscf.port_s);
	assert_int_equal(fake_states(), 8);
	assert_string_equal(agreement_private_identity(agreement_by(&bob, &bob.way)), "bob");
}

static void another_user_at_the_address_displaces_nobody(NO_STATE)
{
	struct phone alice = registered("192.0.2.10", "alice");
	struct phone bob = phone_at("192.0.2.10", "bob");

	assert_int_equal(phone_register(&bob), 0);
	assert_int_equal(core_challenge(&bob), 403);
	assert_string_equal(scene.reg.reason, "spi-or-port-in-use");

	bob.offer.spi_c = 2000;
	bob.offer.spi_s = 2001;
	phone_authenticate(&bob);
	assert_int_equal(bob.way.pcscf.port_s, 6104);
	assert_ptr_equal(agreement_by(&alice, &alice.way), alice.agreement);
	assert_ptr_equal(agreement_by(&bob, &bob.way), bob.agreement);
}

static void a_restarted_phone_must_show_its_keys_to_displace_its_set(NO_STATE)
{
	struct phone phone = registered("192.0.2.10", "alice");
	struct agreement *agreement = phone.agreement;

	for (int i = 0; i < 3; i++) {
		struct way before = phone.way;

		phone.way = (struct way){ 0 };
		phone_get_challenge(&phone);
		scene_turn();
		assert_int_equal(fake_states(), 6);
		assert_ptr_equal(agreement_by(&phone, &before), agreement);

		/* Over TCP only the kernel sees the first packet; over UDP we do. */
		if (i == 1) {
			fake_state(phone.challenge.pcscf.spi_s)->path.used = true;
			scene_await_states(4);
		}
		phone_answer(&phone);
		assert_int_equal(fake_states(), 4);
		assert_ptr_equal(phone.agreement, agreement);
		assert_int_equal(port_towards(&phone), phone.way.pcscf.port_c);
	}
}

static void a_new_challenge_replaces_the_last(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	phone_get_challenge(&phone);
	assert_int_equal(core_challenge(&phone), 0);
	phone_renew_offer(&phone); /* as after a synchronisation failure */
	phone_get_challenge(&phone);
	assert_int_equal(fake_states(), 4);
	phone_answer(&phone);
}

static void a_challenged_answer_keeps_its_way_for_the_401(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	phone_get_challenge(&phone);
	phone.way = phone.challenge;
	phone_get_challenge(&phone);
	assert_int_equal(fake_state(1001)->path.entry.local.port, phone.way.pcscf.port_c);
	phone_answer(&phone);
	assert_int_equal(fake_states(), 4);
}

static void flood(bool one_address, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		char ip[32], identity[32];
		struct phone phone = phone_at(ip, identity);

		snprintf(ip, sizeof ip, "192.0.2.%u", one_address ? 10 : 100 + i);
		snprintf(identity, sizeof identity, "user%u", i);
		phone.offer = (struct mechanism){ SUITE_MD5_NULL, 5000 + 2 * i, 5001 + 2 * i,
						  (uint16_t)(100 + i), (uint16_t)(300 + i) };
		phone_get_challenge(&phone);
	}
}

static void a_flood_of_challenges_is_bounded(NO_STATE)
{
	struct phone alice = registered("192.0.2.10", "alice");

	flood(true, 100);
	assert_int_equal(ipsec_counts(scene.ipsec).temporary_sets, 16);
	flood(false, 100);
	assert_int_equal(ipsec_counts(scene.ipsec).temporary_sets, scene.settings.max_temporary);
	registered("192.0.2.11", "bob");
	assert_int_equal(fake_states(), 4 * (scene.settings.max_temporary + 1));
	assert_int_equal(phone_send(&alice, "INVITE", ""), ADMIT);
}

static void a_200_for_a_set_that_has_expired_binds_nothing(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	scene.settings.temporary_lifetime_s = 0;
	ipsec_configure(scene.ipsec, &scene.settings);
	phone_get_challenge(&phone);
	phone.way = phone.challenge;
	assert_int_equal(phone_register(&phone), 0);
	scene_await_states(0);
	assert_int_equal(core_accept(&phone, 60), 500);
}

static void a_set_is_added_whole_or_not_at_all(NO_STATE)
{
	struct phone phone = phone_at("192.0.2.10", "alice");

	for (unsigned step = 1; step <= 8; step++) {
		fakes.failing_addition = step;
		assert_int_equal(phone_register(&phone), 0);
		assert_int_equal(core_challenge(&phone), 500);
		assert_int_equal(fakes.count, fake_guards());
	}
}

static void a_flushed_kernel_protects_nobody(NO_STATE)
{
	struct phone phone = registered("192.0.2.10", "alice");
	size_t guards = fake_guards();
	struct flow flow;

	scene.settings.temporary_lifetime_s = 0;
	ipsec_configure(scene.ipsec, &scene.settings);
	fakes.count = 0;
	assert_int_equal(phone_send(&phone, "INVITE", ""), ADMIT_DROP);
	assert_int_equal(fake_guards(), guards);
	scene_turn();
	assert_int_equal(scene.changes, 1);
	assert_int_not_equal(agreement_flow(phone.agreement, &flow), 0);
	flow.remote = agreement_address(phone.agreement);
	assert_string_equal(addr_text(&flow.remote).s, "192.0.2.10");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(a_temporary_set_carries_only_register),
		SCENE_TEST(the_old_set_serves_until_the_new_is_used),
		SCENE_TEST(an_old_set_ends_with_its_registration),
		SCENE_TEST(a_ue_that_missed_the_200_keeps_its_old_set),
		SCENE_TEST(the_server_port_survives_any_number_of_authentications),
		SCENE_TEST(the_client_ports_take_turns),
		SCENE_TEST(an_emergency_registration_has_its_own_agreement),
		SCENE_TEST(a_call_keeps_its_set_beyond_the_registration),
		SCENE_TEST(ues_at_two_addresses_may_offer_the_same),
		SCENE_TEST(another_user_at_the_address_displaces_nobody),
		SCENE_TEST(a_restarted_phone_must_show_its_keys_to_displace_its_set),
		SCENE_TEST(a_new_challenge_replaces_the_last),
		SCENE_TEST(a_challenged_answer_keeps_its_way_for_the_401),
		SCENE_TEST(a_flood_of_challenges_is_bounded),
		SCENE_TEST(a_200_for_a_set_that_has_expired_binds_nothing),
		SCENE_TEST(a_set_is_added_whole_or_not_at_all),
		SCENE_TEST(a_flushed_kernel_protects_nobody),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
