/* The checks and edits on a REGISTER and on its challenge. */
#include <stdio.h>
#include <string.h>

#include "tests/unit/ipsec/scene.h"

#define OFFER \
	"Security-Client: ipsec-3gpp;alg=hmac-md5-96;spi-c=300;spi-s=301;port-c=1;port-s=2\r\n"

static struct phone alice(void)
{
	return phone_at("192.0.2.10", "alice@ims");
}

static void the_core_sees_no_agreement_and_the_ue_no_keys(NO_STATE)
{
	struct phone phone = alice();

	assert_int_equal(
		phone_register_with(
			&phone,
			OFFER "Require: precondition, Sec-Agree\r\nProxy-Require: sec-agree\r\n"
			      "Authorization: Digest Integrity-Protected = yes,username=\"a\"\r\n"),
		0);
	assert_field(scene.request, H_AUTHORIZATION,
		     "Digest username=\"a\", integrity-protected=\"no\"");
	assert_field(scene.request, H_REQUIRE, "precondition");
	assert_false(message_has(scene.request, H_PROXY_REQUIRE));
	assert_false(message_has(scene.request, H_SECURITY_CLIENT));

	assert_int_equal(core_challenge(&phone), 0);
	assert_field(scene.response, H_WWW_AUTHENTICATE, "Digest realm=\"ims\", nonce=\"bg==\"");
	assert_int_equal(fake_state(300)->keys.integrity.bytes[15], 0x1f);
}

static void integrity_cannot_be_smuggled(NO_STATE)
{
	static const char *const values[] = {
		"Digest username=\"a\", x=\"\\\", integrity-protected=yes\"",
		"Digest username=\"a\", x=<, integrity-protected=\"yes\", y=>",
		"Digest username=\"a, integrity-protected=yes",
		"Digest username=\"a\" integrity-protected=\"yes\"",
	};
	struct phone phone = alice();
	char line[128], sent[128];

	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		snprintf(line, sizeof line, "Authorization: %s\r\n", values[i]);
		if (phone_register_with(&phone, line) == 400)
			continue;
		str_copy(sent, sizeof sent, message_value(scene.request, H_AUTHORIZATION));
		assert_null(strstr(sent, "yes"));
	}
}

static void a_register_names_one_user(NO_STATE)
{
	struct phone phone = alice();

	assert_int_equal(phone_register_with(&phone, OFFER
					     "Authorization: Digest username=a, username=b\r\n"),
			 400);
	assert_int_equal(phone_register_with(&phone, OFFER "Authorization: Digest username=a\r\n"
							   "Authorization: Digest username=b\r\n"),
			 400);
	assert_int_equal(phone_register_with(&phone, OFFER), 0);
	assert_string_equal(scene.reg.private_identity, "to@ims");
}

static void without_ipsec(NO_STATE)
{
	struct phone phone = alice();

	scene_stop();
	assert_int_equal(phone_register(&phone), 420);
	assert_field(scene.response, H_UNSUPPORTED, "sec-agree");
	assert_int_equal(phone_register_with(&phone, OFFER), 0);
	assert_int_equal(core_refuse(401, CHALLENGE), 0);
	assert_field(scene.response, H_WWW_AUTHENTICATE, "Digest realm=\"ims\", nonce=\"bg==\"");
	assert_false(message_has(scene.response, H_SECURITY_SERVER));
	assert_int_equal(core_accept(&phone, 60), 0);
	assert_string_equal(agreement_protection(phone.agreement), "none");
}

static void no_offer_goes_by_policy(NO_STATE)
{
	struct phone phone = alice();

	assert_int_equal(phone_register_with(&phone, ""), 0);
	assert_int_equal(phone_register_with(&phone, "Require: sec-agree\r\n"), 494);
	scene.settings.no_offer = NO_OFFER_REJECT;
	ipsec_configure(scene.ipsec, &scene.settings);
	assert_int_equal(phone_register_with(&phone, ""), 421);
	assert_field(scene.response, H_REQUIRE, "sec-agree");
	assert_int_equal(phone_register_with(&phone, "Supported: sec-agree\r\n"), 494);
	assert_int_equal(phone_register_with(&phone, "Security-Client: tls\r\n"), 494);
	assert_field(scene.response, H_SECURITY_SERVER,
		     "ipsec-3gpp;alg=hmac-sha-1-96;ealg=aes-cbc;q=0.8");
	assert_int_equal(phone_register(&phone), 0);
	assert_int_equal(core_accept(&phone, 60), 403);
	phone.emergency = true;
	assert_int_equal(phone_register_with(&phone, ""), 0);
}

static void assert_answer_refused(struct phone *phone, unsigned status, const char *reason)
{
	assert_int_equal(phone_register(phone), status);
	assert_string_equal(scene.reg.reason, reason);
	assert_int_equal(phone_send(phone, "REGISTER", ""), ADMIT_DROP);
}

static struct phone challenged(void)
{
	struct phone phone = alice();

	phone_get_challenge(&phone);
	phone.way = phone.challenge;
	return phone;
}

static void the_answer_must_repeat_what_was_said(NO_STATE)
{
	struct phone phone = challenged();

	phone.way.pcscf.suite = SUITE_MD5_NULL;
	assert_answer_refused(&phone, 494, "security-verify-differs");
	phone = challenged();
	phone.offer.suite = SUITE_AES_GCM;
	assert_answer_refused(&phone, 494, "security-client-differs");
	phone = challenged();
	phone.identity = "bob@ims";
	assert_answer_refused(&phone, 403, "private-identity-differs");
}

static void an_answer_in_clear_text_registers_nobody(NO_STATE)
{
	struct phone phone = alice();

	phone_get_challenge(&phone);
	assert_int_equal(phone_register(&phone), 0);
	assert_false(scene.reg.integrity_protected);
	assert_int_equal(core_accept(&phone, 60), 403);
}

static void a_refresh_is_protected_only_for_its_subject(NO_STATE)
{
	struct phone phone = alice();

	phone_authenticate(&phone);
	assert_int_equal(phone_register(&phone), 0);
	assert_true(scene.reg.integrity_protected);
	phone.emergency = true;
	assert_int_equal(phone_register(&phone), 0);
	assert_false(scene.reg.integrity_protected);
	phone.identity = "bob@ims";
	assert_int_equal(phone_register(&phone), 403);
	assert_int_equal(fake_states(), 4);
}

static void a_broken_challenge_leaks_nothing(NO_STATE)
{
	static const char *const broken[] = {
		"WWW-Authenticate: Digest ck=\"" CK "\"\r\n",
		"WWW-Authenticate: Digest ck=\"" CK "\", ik=\"12\"\r\n",
		"WWW-Authenticate: Digest ck=\"" CK
		"\", ik=\"zz1112131415161718191a1b1c1d1e1f\"\r\n",
		"WWW-Authenticate: Digest ck=\"" CK "\", ik=\"" IK "\r\n",
	};
	struct phone phone = alice();

	for (size_t i = 0; i < ARRAY_SIZE(broken); i++) {
		assert_int_equal(phone_register(&phone), 0);
		assert_int_equal(core_refuse(401, broken[i]), 500);
		assert_false(message_has(scene.response, H_WWW_AUTHENTICATE));
	}
	assert_int_equal(fake_states(), 0);
}

static void a_digest_challenge_passes_unchanged(NO_STATE)
{
	struct phone phone = alice();

	assert_int_equal(phone_register(&phone), 0);
	assert_int_equal(core_refuse(401, "WWW-Authenticate: Digest nonce=\"ck\",realm=ik\r\n"), 0);
	assert_field(scene.response, H_WWW_AUTHENTICATE, "Digest nonce=\"ck\",realm=ik");
	assert_int_equal(fake_states(), 0);
}

static void only_a_refusal_for_good_ends_the_attempt(NO_STATE)
{
	struct phone phone = challenged();

	assert_int_equal(phone_register(&phone), 0);
	assert_int_equal(core_refuse(423, ""), 0);
	assert_int_equal(phone_register(&phone), 0);
	assert_int_equal(core_refuse(403, ""), 0);
	assert_int_equal(fake_states(), 4); /* for the 403 */
	assert_int_equal(phone_send(&phone, "REGISTER", ""), ADMIT_DROP);
	scene_await_states(0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(the_core_sees_no_agreement_and_the_ue_no_keys),
		SCENE_TEST(integrity_cannot_be_smuggled),
		SCENE_TEST(a_register_names_one_user),
		SCENE_TEST(without_ipsec),
		SCENE_TEST(no_offer_goes_by_policy),
		SCENE_TEST(the_answer_must_repeat_what_was_said),
		SCENE_TEST(an_answer_in_clear_text_registers_nobody),
		SCENE_TEST(a_refresh_is_protected_only_for_its_subject),
		SCENE_TEST(a_broken_challenge_leaks_nothing),
		SCENE_TEST(a_digest_challenge_passes_unchanged),
		SCENE_TEST(only_a_refusal_for_good_ends_the_attempt),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
