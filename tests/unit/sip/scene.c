#include "tests/unit/sip/scene.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/base/table.h"
#include "pcscf/sip/message/message_private.h"
#include "pcscf/sip/message/syntax.h"

enum {
	PATIENCE_MS = 30000
};

struct scene scene;

static struct peer peers[16];
static size_t peer_count;
static struct message *messages[512];
static size_t message_count;
static unsigned serial;

static void forward_to(const struct target *target)
{
	relay_forward(scene.relay, message_copy(relay_request(scene.relay)), target);
}

static void on_failed(void *arg UNUSED, const struct failure *failure)
{
	scene.failures++;
	scene.error = failure->error;
	if (scene.tried < scene.target_count)
		forward_to(&scene.targets[scene.tried++]);
	else
		relay_pass(scene.relay);
}

static void on_response(void *arg UNUSED, struct message *message, enum party from UNUSED,
			bool initial UNUSED)
{
	if (scene.on_response)
		scene.on_response(message);
}

static void on_changed(void *arg UNUSED)
{
	scene.changes++;
}

static void on_ended(void *arg UNUSED, enum ending ending)
{
	scene.endings++;
	scene.ending = ending;
}

static const struct relay_handlers relay_handlers = {
	.failed = on_failed, .response = on_response, .changed = on_changed, .ended = on_ended
};

static void on_request(void *arg UNUSED, struct server_tx *tx)
{
	struct message *message = server_tx_request(tx);
	bool from_core = message->source.side == SIDE_CORE;

	if (message->method == sip_method_options) {
		server_tx_reply(tx, 200, NULL);
		return;
	}
	if (proxy_validate(scene.proxy, tx))
		return;
	proxy_pop_own_routes(scene.proxy, message);
	scene.relay = relay_new(scene.proxy, tx, &relay_handlers, NULL);
	scene.relays++;
	scene.tried = from_core ? scene.target_count : 1;
	if (scene.target_count)
		forward_to(from_core ? &scene.onward : &scene.targets[0]);
}

static struct addr loopback(const char *ip)
{
	struct addr addr;

	assert_int_equal(addr_parse(&addr, str_of(ip), 0), 0);
	return addr;
}

static void listen_on(struct addr *address, enum side side)
{
	struct error err;
	struct flow flow;

	if (stack_listen(scene.stack,
			 &(struct listener_config){ .address = *address, .side = side }, &err))
		fail_msg("%s", err.text);
	assert_int_equal(stack_flow(scene.stack, side, TRANSPORT_UDP, address, &flow), 0);
	*address = flow.local;
}

static void start_proxy(void)
{
	scene.proxy = proxy_new(&(struct proxy_handlers){ .request = on_request }, NULL);
	scene.stack = proxy_stack(scene.proxy);
	listen_on(&scene.access, SIDE_ACCESS);
	listen_on(&scene.core, SIDE_CORE);
}

/* Addresses that no other test uses, so that a port which was let go is not taken meanwhile. */
int scene_set_up(void **state UNUSED)
{
	log_configure(LEVEL_ERROR, false);
	assert_int_equal(loop_init(), 0);
	scene = (struct scene){ .limits = stack_default_limits,
				.access = loopback("127.77.0.1"),
				.core = loopback("127.77.0.2"),
				.target_count = 1 };
	start_proxy();
	scene.ue = peer_new("127.77.0.10", &scene.access);
	scene.ecscf = peer_new("127.77.0.20", &scene.core);
	scene.targets[0] = target_at(scene.ecscf, SIDE_CORE);
	return 0;
}

int scene_tear_down(void **state UNUSED)
{
	proxy_free(scene.proxy);
	while (peer_count)
		peer_close(&peers[--peer_count]);
	while (message_count)
		message_free(messages[--message_count]);
	loop_free();
	return scene.relays != scene.endings;
}

void restart(json_t *saved)
{
	char *text = json_dumps(saved, 0);

	json_decref(saved);
	proxy_free(scene.proxy);
	assert_int_equal(scene.ending, ENDED_SHUTDOWN);
	start_proxy();
	saved = json_loads(text, 0, NULL);
	scene.relay = relay_restore(scene.proxy, saved, &relay_handlers, NULL);
	assert_non_null(scene.relay);
	scene.relays++;
	json_decref(saved);
	free(text);
}

void set_t1(unsigned ms)
{
	scene.limits.t1_ms = ms;
	stack_set_limits(scene.stack, &scene.limits);
}

static void stop_loop(void *arg UNUSED)
{
	loop_stop();
}

int64_t wait_deadline(void)
{
	return clock_now_ms() + PATIENCE_MS;
}

void run_briefly(int64_t deadline, const char *awaited)
{
	struct timer timer = { 0 };

	if (clock_now_ms() > deadline)
		fail_msg("waited in vain for %s", awaited);
	timer_start(&timer, 1, stop_loop, NULL);
	loop_run();
	timer_stop(&timer);
}

void expect_ending(enum ending ending)
{
	WAIT_UNTIL(scene.endings == scene.relays);
	assert_string_equal(ending_name(scene.ending), ending_name(ending));
}

static struct peer *adopt(int fd, const struct addr *proxy, bool stream)
{
	struct sockaddr_storage ss = { 0 };
	socklen_t len = sizeof ss;

	assert_true(peer_count < ARRAY_SIZE(peers));
	assert_int_equal(getsockname(fd, (struct sockaddr *)&ss, &len), 0);
	peers[peer_count] = (struct peer){ .fd = fd,
					   .address = addr_from_socket((struct sockaddr *)&ss),
					   .proxy = *proxy,
					   .stream = stream };
	return &peers[peer_count++];
}

static int bound_socket(const struct addr *address, int type)
{
	struct sockaddr_storage ss;
	socklen_t len = addr_to_socket(address, &ss);
	int fd = socket(address->family, type, 0);

	assert_true(fd >= 0);
	if (type != SOCK_DGRAM)
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	assert_int_equal(bind(fd, (struct sockaddr *)&ss, len), 0);
	return fd;
}

struct peer *peer_new(const char *ip, const struct addr *proxy)
{
	struct addr address = loopback(ip);

	return adopt(bound_socket(&address, SOCK_DGRAM), proxy, false);
}

struct peer *peer_connect(const char *ip, const struct addr *proxy)
{
	struct addr address = loopback(ip);
	struct sockaddr_storage ss;
	socklen_t len = addr_to_socket(proxy, &ss);
	int fd = bound_socket(&address, SOCK_STREAM);

	assert_int_equal(connect(fd, (struct sockaddr *)&ss, len), 0);
	return adopt(fd, proxy, true);
}

struct peer *peer_listen(const struct peer *peer, int backlog)
{
	int fd = bound_socket(&peer->address, SOCK_STREAM | SOCK_NONBLOCK);

	assert_int_equal(listen(fd, backlog), 0);
	return adopt(fd, &peer->proxy, true);
}

struct peer *peer_accept(struct peer *listener)
{
	int fd;

	WAIT_UNTIL((fd = accept(listener->fd, NULL, NULL)) >= 0);
	return adopt(fd, &listener->proxy, true);
}

void peer_close(struct peer *peer)
{
	if (peer->fd >= 0)
		close(peer->fd);
	peer->fd = -1;
	buf_free(&peer->unread);
}

struct target target_at(const struct peer *peer, enum side side)
{
	struct target target = { 0 };

	assert_int_equal(stack_flow(scene.stack, side, TRANSPORT_UDP, &peer->address, &target.flow),
			 0);
	return target;
}

static struct message *keep(struct message *message)
{
	assert_true(message_count < ARRAY_SIZE(messages));
	return messages[message_count++] = message;
}

void send_text(struct peer *peer, const char *text)
{
	struct sockaddr_storage ss;
	socklen_t len = addr_to_socket(&peer->proxy, &ss);

	assert_int_equal(sendto(peer->fd, text, strlen(text), 0, (struct sockaddr *)&ss, len),
			 strlen(text));
}

struct message *send_message(struct peer *peer, struct message *message)
{
	send_text(peer, printed(message));
	return message;
}

static bool is_repeat(struct peer *peer, struct str bytes)
{
	uint64_t hash = table_hash(bytes.p, bytes.len);

	for (size_t i = 0; i < peer->seen_count; i++)
		if (peer->seen[i] == hash)
			return !peer->wants_repeats;
	assert_true(peer->seen_count < ARRAY_SIZE(peer->seen));
	peer->seen[peer->seen_count++] = hash;
	return false;
}

/* No test sends a body. */
static struct message *receive(struct peer *peer)
{
	struct message *message = NULL;

	while (!message) {
		char bytes[65536];
		ssize_t count = recv(peer->fd, bytes, sizeof bytes, MSG_DONTWAIT);
		struct str head;

		buf_add(&peer->unread, bytes, count > 0 ? (size_t)count : 0);
		head = (struct str){ peer->unread.data, head_length(buf_str(&peer->unread), 0) };
		if (!head.len)
			return NULL;
		if (!is_repeat(peer, head))
			message = keep(parsed(head));
		buf_consume(&peer->unread, head.len);
	}
	return message;
}

static struct message *receive_above(struct peer *peer, unsigned ignored_status)
{
	struct message *message = receive(peer);

	while (message && message->status && message->status <= ignored_status)
		message = receive(peer);
	return message;
}

struct message *expect(struct peer *peer, const char *start)
{
	struct message *message;
	char status[16];

	for (int64_t deadline = wait_deadline();
	     !(message = receive_above(peer, strcmp(start, "100") == 0 ? 0 : 100));)
		run_briefly(deadline, start);
	snprintf(status, sizeof status, "%u", message->status);
	if (strcmp(message->status ? status : message->method_name, start) != 0)
		fail_msg("expected %s, but got:\n%s", start, printed(message));
	return message;
}

/* A socket is read in order, so the answer to one more request comes after all the others. */
void settle(void)
{
	struct peer *witness = peer_new("127.77.0.99", &scene.access);

	for (int i = 0; i < 2; i++, witness->proxy = scene.core) {
		send_message(witness, request(witness, "OPTIONS"));
		expect(witness, "200");
	}
	peer_close(witness);
	peer_count--;
}

void expect_nothing(struct peer *peer)
{
	struct message *message;

	settle();
	message = receive_above(peer, 100);
	if (message)
		fail_msg("expected nothing, but got:\n%s", printed(message));
}

void expect_closed(struct peer *peer)
{
	char byte;

	WAIT_UNTIL(recv(peer->fd, &byte, 1, MSG_DONTWAIT) == 0 || errno == ECONNRESET);
}

static struct message *from_peer(struct peer *peer, struct message *message)
{
	if (!message->status)
		message_push(message, H_VIA, "SIP/2.0/%s %s;branch=z9hG4bK%u",
			     peer->stream ? "TCP" : "UDP", addr_text(&peer->address).s, ++serial);
	message_add(message, H_CONTACT, "<sip:%s>", addr_text(&peer->address).s);
	return keep(message);
}

struct message *request(struct peer *peer, const char *method)
{
	char call_id[16];

	snprintf(call_id, sizeof call_id, "call%u", ++serial);
	return from_peer(peer, message_new_request(&(struct request_parts){
				       method, "urn:service:sos", "\"\xe5\" <sip:ue@test>;tag=ue",
				       "<urn:service:sos>", call_id, 10 }));
}

struct message *response(struct peer *peer, const struct message *request, unsigned status,
			 const char *tag)
{
	struct message *message = message_new_response(request, status, NULL);

	if (tag)
		message_set(message, H_TO, "<urn:service:sos>;tag=%s", tag);
	message_copy_fields(message, request, H_RECORD_ROUTE);
	return from_peer(peer, message);
}

struct message *beside(const struct message *invite, const char *method)
{
	struct message *message = keep(message_copy(invite));

	message->method_name = method;
	message_set(message, H_CSEQ, "%u %s", invite->cseq, method);
	return message;
}

struct message *within(struct peer *peer, const struct message *received, const char *method,
		       uint32_t cseq)
{
	struct message *view = received->status ? keep(message_copy(received))
						: keep(message_new_response(received, 200, NULL));
	struct message *message = message_new_request(&(struct request_parts){
		method, "sip:elsewhere", "", "", received->call_id, cseq });
	struct items routes = message_items(received, H_RECORD_ROUTE);
	struct str route;

	message_set(message, H_FROM, "%.*s",
		    STR_ARG(message_value(view, received->status ? H_FROM : H_TO)));
	message_set(message, H_TO, "%.*s",
		    STR_ARG(message_value(view, received->status ? H_TO : H_FROM)));
	while (items_next(&routes, &route))
		(received->status ? message_push : message_add)(message, H_ROUTE, "%.*s",
								STR_ARG(route));
	return from_peer(peer, message);
}

struct message *answer(struct peer *peer, const struct message *request, unsigned status)
{
	return send_message(peer, response(peer, request, status, NULL));
}

struct message *exchange(struct peer *from, struct peer *to, struct message *request,
			 unsigned status)
{
	struct message *arrived;
	char expected[16];

	send_message(from, request);
	arrived = expect(to, request->method_name);
	answer(to, arrived, status);
	snprintf(expected, sizeof expected, "%u", status);
	expect(from, expected);
	return arrived;
}

struct call start_call(void)
{
	struct call call = { .sent = send_message(scene.ue, request(scene.ue, "INVITE")) };

	call.invite = expect(scene.ecscf, "INVITE");
	return call;
}

struct call establish_call(void)
{
	struct call call = start_call();

	answer(scene.ecscf, call.invite, 200);
	call.ok = expect(scene.ue, "200");
	send_message(scene.ue, within(scene.ue, call.ok, "ACK", 10));
	expect(scene.ecscf, "ACK");
	return call;
}
