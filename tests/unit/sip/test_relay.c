/* A first request: CANCEL, failover, forks and loops. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/sip/scene.h"

#define UE scene.ue
#define ECSCF scene.ecscf

static struct peer *add_second_target(void)
{
	struct peer *second = peer_new("127.77.0.21", &scene.core);

	scene.targets[scene.target_count++] = target_at(second, SIDE_CORE);
	return second;
}

static void a_call_is_relayed(NO_STATE)
{
	struct call call = establish_call();

	assert_items(call.invite, H_MAX_FORWARDS, "69");
	assert_items(call.invite, H_SESSION_EXPIRES, "1800");
	assert_true(relay_established(scene.relay));
	exchange(UE, ECSCF, within(UE, call.ok, "BYE", 11), 200);
	expect_ending(ENDED_CALLER_BYE);
	assert_int_equal(stack_counts(scene.stack).transactions, 4);
}

static void finished_transactions_expire(NO_STATE)
{
	set_t1(5);
	send_message(UE, request(UE, "INVITE"));
	send_message(UE, request(UE, "OPTIONS"));
	expect(UE, "200");
	expect(UE, "408");
	expect_ending(ENDED_REJECTED);
	WAIT_UNTIL(stack_counts(scene.stack).transactions == 0);
}

static void cancel_before_forwarding_sends_nothing_on(NO_STATE)
{
	struct message *invite = request(UE, "INVITE");

	scene.target_count = 0;
	send_message(UE, invite);
	expect(UE, "100");
	send_message(UE, beside(invite, "CANCEL"));
	expect(UE, "200");
	expect(UE, "487");
	expect_ending(ENDED_CANCELLED);
	expect_nothing(ECSCF);
}

static void cancel_waits_for_a_provisional_response_and_stops_failover(NO_STATE)
{
	struct peer *second = add_second_target();
	struct call call = start_call();
	struct message *cancel = beside(call.sent, "CANCEL");

	message_add(cancel, H_REASON, "Q.850;cause=16");
	send_message(UE, cancel);
	expect(UE, "200");
	expect_nothing(ECSCF);
	answer(ECSCF, call.invite, 100);
	cancel = expect(ECSCF, "CANCEL");
	assert_string_equal(cancel->via->v_branch, call.invite->via->v_branch);
	assert_items(cancel, H_REASON, "Q.850;cause=16");
	answer(ECSCF, call.invite, 480);
	assert_string_equal(expect(ECSCF, "ACK")->via->v_branch, call.invite->via->v_branch);
	expect(UE, "487");
	expect_ending(ENDED_CANCELLED);
	expect_nothing(second);
}

static void an_answer_that_crosses_the_cancel_makes_a_call(NO_STATE)
{
	struct call call = start_call();

	answer(ECSCF, call.invite, 180);
	expect(UE, "180");
	send_message(UE, beside(call.sent, "CANCEL"));
	expect(UE, "200");
	expect(ECSCF, "CANCEL");
	answer(ECSCF, call.invite, 200);
	exchange(UE, ECSCF, within(UE, expect(UE, "200"), "BYE", 11), 200);
	expect_ending(ENDED_CALLER_BYE);
}

static void a_target_that_ignores_cancel_does_not_hold_the_caller(NO_STATE)
{
	struct call call = start_call();

	set_t1(2);
	send_message(UE, beside(call.sent, "CANCEL"));
	expect(UE, "200");
	expect(UE, "487");
	expect_ending(ENDED_CANCELLED);
}

static void nobody_else_can_cancel(NO_STATE)
{
	struct peer *stranger = peer_new("127.77.0.66", &scene.access);
	struct call call = start_call();

	send_message(stranger, beside(call.sent, "CANCEL"));
	expect(stranger, "481");
	expect_nothing(UE);
}

static void a_closed_port_fails_over_at_once(NO_STATE)
{
	struct peer *second = add_second_target();

	peer_close(ECSCF);
	exchange(UE, second, request(UE, "INVITE"), 200);
	assert_int_equal(scene.error, -ECONNREFUSED);
}

static void an_abandoned_target_is_cancelled_and_hung_up(NO_STATE)
{
	struct peer *second = add_second_target();
	struct message *late;
	struct message *bye;
	struct call call;

	scene.targets[0].silence_ms = 1;
	call = start_call();
	expect(second, "INVITE");
	assert_int_equal(scene.error, -ETIMEDOUT);
	answer(ECSCF, call.invite, 180);
	expect(ECSCF, "CANCEL");
	late = response(ECSCF, call.invite, 200, "late");
	message_push(late, H_RECORD_ROUTE, "<sip:near.test;lr>");
	message_push(late, H_RECORD_ROUTE, "<sip:far.test;lr>");
	send_message(ECSCF, late);
	expect(ECSCF, "ACK");
	bye = expect(ECSCF, "BYE");
	assert_string_equal(bye->to_tag, "late");
	assert_items(bye, H_ROUTE, "<sip:near.test;lr>|<sip:far.test;lr>");
	send_message(ECSCF, late);
	expect(ECSCF, "ACK");
	expect_nothing(ECSCF);
	expect_nothing(UE);
}

static void timer_c_cancels_endless_ringing(NO_STATE)
{
	struct call call = start_call();

	proxy_set_limits(scene.proxy, &(struct proxy_limits){ .timer_c_s = 1 });
	answer(ECSCF, call.invite, 180);
	expect(UE, "180");
	expect(ECSCF, "CANCEL");
	expect(UE, "408");
}

static void a_failure_is_repeated_until_it_is_acknowledged(NO_STATE)
{
	struct call call = start_call();

	UE->wants_repeats = true;
	answer(ECSCF, call.invite, 503);
	expect(UE, "500");
	expect(UE, "500");
	send_message(UE, beside(call.sent, "ACK"));
	expect(ECSCF, "ACK");
	expect_nothing(ECSCF);
}

static void each_fork_has_its_own_dialog(NO_STATE)
{
	struct peer *other = peer_new("127.77.0.22", &scene.core);
	struct call call = start_call();
	struct message *first;
	struct message *second;

	send_message(ECSCF, response(ECSCF, call.invite, 183, "a"));
	first = expect(UE, "183");
	send_message(ECSCF, response(other, call.invite, 183, "b"));
	second = expect(UE, "183");
	exchange(UE, other, within(UE, second, "PRACK", 11), 200);
	exchange(UE, ECSCF, within(UE, first, "UPDATE", 11), 200);

	send_message(ECSCF, response(ECSCF, call.invite, 200, "a"));
	expect(UE, "200");
	send_message(ECSCF, response(other, call.invite, 200, "b"));
	expect(UE, "200");
	exchange(UE, other, within(UE, second, "BYE", 12), 200);
	settle();
	assert_int_equal(scene.endings, 0);
	exchange(UE, ECSCF, within(UE, first, "BYE", 12), 200);
	expect_ending(ENDED_CALLER_BYE);
}

static void after_the_call_a_repeated_answer_is_relayed_and_a_new_one_hung_up(NO_STATE)
{
	struct call call = establish_call();

	exchange(UE, ECSCF, within(UE, call.ok, "BYE", 11), 200);
	expect_ending(ENDED_CALLER_BYE);
	UE->wants_repeats = true;
	answer(ECSCF, call.invite, 200);
	assert_int_equal(expect(UE, "200")->method, sip_method_invite);
	send_message(ECSCF, response(ECSCF, call.invite, 200, "fork"));
	expect(ECSCF, "ACK");
	expect(ECSCF, "BYE");
	expect_nothing(UE);
}

static void release(struct message *message UNUSED)
{
	relay_release(scene.relay, 488, "SIP;cause=488");
}

static void releasing_on_the_answer_refuses_the_caller_and_hangs_up_the_callee(NO_STATE)
{
	struct call call = start_call();

	scene.on_response = release;
	answer(ECSCF, call.invite, 200);
	assert_items(expect(UE, "488"), H_REASON, "SIP;cause=488");
	expect(ECSCF, "ACK");
	assert_items(expect(ECSCF, "BYE"), H_REASON, "SIP;cause=488");
	expect_ending(ENDED_RELEASED);
}

static struct message *withheld;

static void withhold(struct message *message)
{
	withheld = message_copy(message);
	relay_withhold(scene.relay);
}

static void a_withheld_response_waits_for_the_user(NO_STATE)
{
	scene.on_response = withhold;
	send_message(UE, request(UE, "REGISTER"));
	answer(ECSCF, expect(ECSCF, "REGISTER"), 200);
	expect_nothing(UE);
	relay_reject(scene.relay, withheld);
	expect(UE, "200");
	expect_ending(ENDED_COMPLETE);
}

static void requests_are_validated(NO_STATE)
{
	struct message *message = request(UE, "MESSAGE");

	message_set(message, H_MAX_FORWARDS, "0");
	send_message(UE, message);
	expect(UE, "483");
	message = request(UE, "MESSAGE");
	message_add(message, H_PROXY_REQUIRE, "timer, a,b");
	send_message(UE, message);
	assert_items(expect(UE, "420"), H_UNSUPPORTED, "a|b");
	message = request(UE, "MESSAGE");
	message_remove(message, H_MAX_FORWARDS);
	assert_items(exchange(UE, ECSCF, message, 202), H_MAX_FORWARDS, "70");
}

/* As a proxy in the core would that sends the request back. */
static struct message *send_back(const struct message *message, const char *uri)
{
	static unsigned branch;
	struct message *copy = beside(message, message->method_name);

	message_set_uri(copy, uri);
	message_pop(copy, H_ROUTE);
	message_push(copy, H_VIA, "SIP/2.0/UDP %s;branch=z9hG4bKback%u",
		     addr_text(&ECSCF->address).s, ++branch);
	if (!*copy->to_tag)
		message_push(copy, H_RECORD_ROUTE, "<sip:%s;lr>", addr_text(&ECSCF->address).s);
	return send_message(ECSCF, copy);
}

static void a_loop_is_refused_but_a_spiral_is_not(NO_STATE)
{
	struct message *message = start_call().invite;

	scene.onward = scene.targets[0];
	send_back(message, "sip:first");
	send_back(expect(ECSCF, "INVITE"), "sip:second");
	send_back(expect(ECSCF, "INVITE"), "sip:first");
	expect(ECSCF, "482");
}

static void pass_back(struct message *message)
{
	message_pop(message, H_VIA);
	send_message(ECSCF, message);
}

/* To both relays the callee's BYE comes from the same address on the core side. */
static void the_relays_of_a_spiral_are_told_apart(NO_STATE)
{
	struct peer *callee = peer_new("127.77.0.20", &scene.core);
	struct message *invite;

	scene.onward = target_at(callee, SIDE_CORE);
	send_back(start_call().invite, "sip:callee");
	invite = expect(callee, "INVITE");
	answer(callee, invite, 200);
	pass_back(expect(ECSCF, "200"));
	expect(UE, "200");

	send_message(callee, within(callee, invite, "BYE", 1));
	ECSCF->address.port = callee->address.port; /* so that its Via does not give it away */
	send_back(expect(ECSCF, "BYE"), "sip:ue");
	expect(UE, "BYE");
}

static void a_response_from_elsewhere_is_dropped(NO_STATE)
{
	struct peer *other_address = peer_new("127.77.0.66", &scene.core);
	struct peer *other_side = peer_new("127.77.0.20", &scene.access);
	struct call call = start_call();

	answer(other_address, call.invite, 200);
	answer(other_side, call.invite, 200);
	expect_nothing(UE);
	assert_int_equal(stack_counts(scene.stack).stray_responses, 2);
}

static void a_ue_cannot_rewrite_the_way_back(NO_STATE)
{
	struct message *sent = request(ECSCF, "INVITE");
	struct message *invite;
	struct message *ok;
	char *routes;

	scene.onward = target_at(UE, SIDE_ACCESS);
	send_message(ECSCF, sent);
	invite = expect(UE, "INVITE");
	ok = response(UE, invite, 200, NULL);
	message_set(ok, H_VIA, "%.*s, SIP/2.0/UDP victim.test",
		    STR_ARG(message_value(invite, H_VIA)));
	message_set(ok, H_RECORD_ROUTE, "<sip:127.77.0.66;lr>");
	message_set(ok, H_CONTACT, "<sip:127.77.0.66>");
	send_message(UE, ok);
	ok = expect(ECSCF, "200");
	assert_string_equal(ok->via->v_branch, strstr(items_of(sent, H_VIA), "z9hG4bK"));
	assert_null(strstr(printed(ok), "victim"));
	routes = strdup(items_of(invite, H_RECORD_ROUTE));
	assert_items(ok, H_RECORD_ROUTE, routes);
	free(routes);
	assert_items(exchange(ECSCF, UE, within(ECSCF, ok, "BYE", 11), 200), H_ROUTE, "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(a_call_is_relayed),
		SCENE_TEST(finished_transactions_expire),
		SCENE_TEST(cancel_before_forwarding_sends_nothing_on),
		SCENE_TEST(cancel_waits_for_a_provisional_response_and_stops_failover),
		SCENE_TEST(an_answer_that_crosses_the_cancel_makes_a_call),
		SCENE_TEST(a_target_that_ignores_cancel_does_not_hold_the_caller),
		SCENE_TEST(nobody_else_can_cancel),
		SCENE_TEST(a_closed_port_fails_over_at_once),
		SCENE_TEST(an_abandoned_target_is_cancelled_and_hung_up),
		SCENE_TEST(timer_c_cancels_endless_ringing),
		SCENE_TEST(a_failure_is_repeated_until_it_is_acknowledged),
		SCENE_TEST(each_fork_has_its_own_dialog),
		SCENE_TEST(after_the_call_a_repeated_answer_is_relayed_and_a_new_one_hung_up),
		SCENE_TEST(releasing_on_the_answer_refuses_the_caller_and_hangs_up_the_callee),
		SCENE_TEST(a_withheld_response_waits_for_the_user),
		SCENE_TEST(requests_are_validated),
		SCENE_TEST(a_loop_is_refused_but_a_spiral_is_not),
		SCENE_TEST(the_relays_of_a_spiral_are_told_apart),
		SCENE_TEST(a_response_from_elsewhere_is_dropped),
		SCENE_TEST(a_ue_cannot_rewrite_the_way_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
