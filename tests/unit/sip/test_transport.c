/* Listeners, connections and their limits. TLS is tested against OpenSSL, in the system tests. */
#include <errno.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/unit/sip/scene.h"

#define UE scene.ue
#define ECSCF scene.ecscf

static void apply_limits(void)
{
	stack_set_limits(scene.stack, &scene.limits);
}

static void ping(struct peer *peer)
{
	send_message(peer, request(peer, "OPTIONS"));
	expect(peer, "200");
}

static struct message *large(const char *method)
{
	struct message *message = request(UE, method);

	message_add(message, H_WARNING, "%02000d", 0);
	return message;
}

static void a_wildcard_listener_answers_from_the_address_that_was_asked(NO_STATE)
{
	struct listener_config config = { .address.family = AF_INET, .side = SIDE_ACCESS };
	struct addr far = { AF_INET, 5060, { 127, 77, 0, 10 } };
	struct sockaddr_storage ss;
	struct stack *stack = scene.stack;
	struct error err;
	struct flow flow;

	config.tls = true;
	assert_int_equal(stack_listen(stack, &config, &err), -EINVAL);
	assert_non_null(strstr(err.text, "certificate"));
	config.tls = false;
	config.address = scene.access;
	assert_int_equal(stack_listen(stack, &config, &err), -EADDRINUSE);

	scene.access.port = 0;
	proxy_free(scene.proxy);
	scene.proxy = proxy_new(&(struct proxy_handlers){ 0 }, NULL);
	config.address = (struct addr){ .family = AF_INET };
	assert_int_equal(stack_listen(proxy_stack(scene.proxy), &config, &err), 0);
	assert_int_equal(
		stack_flow(proxy_stack(scene.proxy), SIDE_ACCESS, TRANSPORT_UDP, &far, &flow), 0);
	assert_false(addr_is_any(&flow.local));

	/* A connected socket takes datagrams from that one address only. */
	UE->proxy = addr_with_port(&scene.access, flow.local.port);
	assert_int_equal(connect(UE->fd, (struct sockaddr *)&ss, addr_to_socket(&UE->proxy, &ss)),
			 0);
	send_message(UE, within(UE, request(UE, "INVITE"), "BYE", 1));
	expect(UE, "481");
}

static void an_advertised_address_stands_in_our_uri(NO_STATE)
{
	struct listener_config config = { .address = { AF_INET6, 0, { [15] = 1 } },
					  .side = SIDE_CORE,
					  .advertised_host = "2001:db8::1",
					  .advertised_port = 7 };
	struct error err;
	struct flow flow;

	assert_int_equal(stack_flow(scene.stack, SIDE_CORE, TRANSPORT_TCP, &config.address, &flow),
			 -EAFNOSUPPORT);
	assert_int_equal(stack_listen(scene.stack, &config, &err), 0);
	assert_int_equal(stack_flow(scene.stack, SIDE_CORE, TRANSPORT_TCP, &config.address, &flow),
			 0);
	assert_string_equal(stack_uri(scene.stack, &flow, "u").s,
			    "sip:u@[2001:db8::1]:7;transport=tcp");
	assert_true(stack_owns_uri(scene.stack, str_of("sip:[2001:DB8:0::1]:7;lr")));
	assert_false(stack_owns_uri(scene.stack, str_of("sip:[2001:db8::1]")));
}

static void an_icmp_error_does_not_cost_another_peer_its_datagram(NO_STATE)
{
	struct peer *gone = peer_new("127.77.0.11", &scene.access);

	send_message(gone, request(gone, "OPTIONS"));
	peer_close(gone);
	ping(UE);
}

static void limits_get_clear_refusals(NO_STATE)
{
	struct peer *connection = peer_connect("127.77.0.10", &scene.access);
	struct message *message = request(UE, "OPTIONS");

	scene.limits.transport.message_size = 1000;
	scene.limits.header_count = 8;
	apply_limits();
	send_message(UE, large("OPTIONS"));
	expect(UE, "513");
	send_message(connection, large("OPTIONS"));
	expect(connection, "513");
	ping(UE);
	message_add_named(message, "One", "too many");
	send_message(UE, message);
	assert_string_equal(expect(UE, "400")->phrase, "Too Many Header Fields");
	assert_int_equal(stack_counts(scene.stack).oversized, 2);
	assert_int_equal(stack_counts(scene.stack).malformed, 1);
}

static void too_many_transactions_stop_new_calls_first(NO_STATE)
{
	struct call call = establish_call();

	scene.limits.transactions = 1;
	apply_limits();
	send_message(UE, request(UE, "INVITE"));
	expect(UE, "503");
	exchange(UE, ECSCF, within(UE, call.ok, "BYE", 11), 200);
}

static void the_access_side_cannot_use_up_the_cores_connections(NO_STATE)
{
	scene.limits.transport.connections = 2;
	scene.limits.transport.connections_per_source = 1;
	apply_limits();
	ping(peer_connect("127.77.0.10", &scene.access));
	expect_closed(peer_connect("127.77.0.10", &scene.access));
	ping(peer_connect("127.77.0.11", &scene.access));
	expect_closed(peer_connect("127.77.0.12", &scene.access));
	ping(peer_connect("127.77.0.20", &scene.core));
	ping(peer_connect("127.77.0.20", &scene.core));
	assert_int_equal(stack_counts(scene.stack).refused_connections, 2);
}

static void accepting_resumes_when_there_are_descriptors_again(NO_STATE)
{
	struct peer *connection = peer_connect("127.77.0.10", &scene.access);
	struct rlimit limit;

	assert_int_equal(getrlimit(RLIMIT_NOFILE, &limit), 0);
	assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 3, limit.rlim_max }), 0);
	ping(UE);
	ping(UE);
	assert_int_equal(setrlimit(RLIMIT_NOFILE, &limit), 0);
	assert_int_equal(stack_counts(scene.stack).connections, 0);
	ping(connection);
}

static void a_half_sent_message_times_out(NO_STATE)
{
	struct peer *connection = peer_connect("127.77.0.10", &scene.access);

	scene.limits.transport.partial_timeout_s = 1;
	apply_limits();
	send_text(connection, "INVITE sip:");
	expect_closed(connection);
}

static void an_idle_connection_is_closed_unless_it_carries_a_call(NO_STATE)
{
	struct call call;

	scene.limits.transport.idle_timeout_s = 1;
	apply_limits();
	UE = peer_connect("127.77.0.10", &scene.access);
	call = establish_call();
	expect_closed(peer_connect("127.77.0.11", &scene.access));
	exchange(ECSCF, UE, within(ECSCF, call.invite, "BYE", 1), 200);
	expect_closed(UE);
}

static void a_peer_that_does_not_read_is_disconnected(NO_STATE)
{
	struct peer *connection = peer_connect("127.77.0.10", &scene.access);
	struct message *message = large("ACK");
	struct flow flow = target_at(connection, SIDE_ACCESS).flow;

	ping(connection);
	flow.transport = TRANSPORT_TCP;
	for (int i = 0; i < 20000 && stack_counts(scene.stack).connections == 1; i++)
		stack_send(scene.stack, message, &flow);
	WAIT_UNTIL(stack_counts(scene.stack).connections == 0);
}

static void a_large_request_goes_over_tcp_with_its_cancel(NO_STATE)
{
	struct peer *listener = peer_listen(ECSCF, 1);
	struct message *sent = large("INVITE");
	struct peer *connection;
	struct message *invite;

	set_t1(10000);
	send_message(UE, sent);
	connection = peer_accept(listener);
	invite = expect(connection, "INVITE");
	assert_string_equal(invite->via->v_protocol, "SIP/2.0/TCP");
	answer(connection, invite, 180);
	expect(UE, "180");
	send_message(UE, beside(sent, "CANCEL"));
	assert_string_equal(expect(connection, "CANCEL")->via->v_protocol, "SIP/2.0/TCP");
}

static void it_falls_back_to_udp_if_tcp_is_refused(NO_STATE)
{
	assert_string_equal(exchange(UE, ECSCF, large("INVITE"), 200)->via->v_protocol,
			    "SIP/2.0/UDP");
	assert_int_equal(scene.failures, 0);
}

/* Linux ignores SYNs while a listener's queue is full. */
static void it_falls_back_to_udp_if_syns_are_dropped(NO_STATE)
{
	peer_listen(ECSCF, 0);
	peer_connect("127.77.0.66", &ECSCF->address);
	exchange(UE, ECSCF, large("INVITE"), 200);
	assert_int_equal(scene.failures, 0);
}

static void a_core_server_that_is_lost_after_100_fails_at_once(NO_STATE)
{
	struct peer *listener = peer_listen(ECSCF, 1);
	struct peer *connection;

	scene.targets[0].flow.transport = TRANSPORT_TCP;
	send_message(UE, request(UE, "INVITE"));
	connection = peer_accept(listener);
	answer(connection, expect(connection, "INVITE"), 100);
	peer_close(connection);
	expect(UE, "500");
	assert_int_equal(scene.error, -ECONNRESET);
}

static void a_ue_whose_connection_is_gone_is_tried_at_its_port(NO_STATE)
{
	struct peer *connection = peer_connect("127.77.0.10", &scene.access);
	struct peer *listener = peer_listen(UE, 1);
	struct message *sent = request(UE, "INVITE");
	struct message *invite = exchange(connection, ECSCF, sent, 200);

	peer_close(connection);
	send_message(ECSCF, within(ECSCF, invite, "INFO", 1));
	connection = peer_accept(listener);
	answer(connection, expect(connection, "INFO"), 200);
	expect(ECSCF, "200");
	peer_close(listener);
	peer_close(connection);
	exchange(ECSCF, UE, within(ECSCF, invite, "BYE", 2), 200);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(a_wildcard_listener_answers_from_the_address_that_was_asked),
		SCENE_TEST(an_advertised_address_stands_in_our_uri),
		SCENE_TEST(an_icmp_error_does_not_cost_another_peer_its_datagram),
		SCENE_TEST(limits_get_clear_refusals),
		SCENE_TEST(too_many_transactions_stop_new_calls_first),
		SCENE_TEST(the_access_side_cannot_use_up_the_cores_connections),
		SCENE_TEST(accepting_resumes_when_there_are_descriptors_again),
		SCENE_TEST(a_half_sent_message_times_out),
		SCENE_TEST(an_idle_connection_is_closed_unless_it_carries_a_call),
		SCENE_TEST(a_peer_that_does_not_read_is_disconnected),
		SCENE_TEST(a_large_request_goes_over_tcp_with_its_cancel),
		SCENE_TEST(it_falls_back_to_udp_if_tcp_is_refused),
		SCENE_TEST(it_falls_back_to_udp_if_syns_are_dropped),
		SCENE_TEST(a_core_server_that_is_lost_after_100_fails_at_once),
		SCENE_TEST(a_ue_whose_connection_is_gone_is_tried_at_its_port),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
