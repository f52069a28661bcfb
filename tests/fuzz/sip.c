/* SIP's syntax: messages, their fields and bodies, the framing of streams, and STUN. */
#include <string.h>

#include "pcscf/sip/message/body.h"
#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/transaction/route_set.h"
#include "pcscf/sip/transaction/via.h"
#include "pcscf/sip/transport/framer.h"
#include "pcscf/sip/transport/stun.h"
#include "tests/fuzz/fuzz.h"

enum {
	MAX_MESSAGE = 1500 /* small, so that inputs go beyond it */
};

static struct flow source;

static void read_uri(struct message *message, struct str uri)
{
	enum transport transport;
	struct uri_host host;
	struct addr addr;

	uri_parse(message->home, uri);
	uri_param(uri, "sos", NULL);
	uri_host(uri, &host);
	uri_address(uri, &addr, &transport);
	REQUIRE(uri_equal(uri, str_of(message->uri)) == uri_equal(str_of(message->uri), uri));
}

static void read_fields(struct message *message)
{
	static const enum header addresses[] = { H_FROM, H_TO, H_CONTACT, H_ROUTE, H_RECORD_ROUTE };
	struct buf routes = { 0 };
	struct name_addr name_addr;
	struct str item;

	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		for (struct items items = message_items(message, addresses[i]);
		     items_next(&items, &item);) {
			if (name_addr_parse(&name_addr, item))
				continue;
			REQUIRE(is_within(name_addr.uri, item) &&
				is_within(name_addr.params, item));
			read_uri(message, name_addr.uri);
		}
	}
	route_target(message);
	route_set_of_request(&routes, message);
	route_set_of_response(&routes, message, route_count_added(message, 1));
	buf_free(&routes);
}

static void read_body(const struct message *message)
{
	struct body_part parts[8];
	size_t count = body_parts(message, parts, ARRAY_SIZE(parts));

	REQUIRE(count <= ARRAY_SIZE(parts));
	for (size_t i = 0; i < count; i++)
		REQUIRE(is_within(parts[i].content, message->body));
}

/* The next hop must see the message that we saw: one, and with the same fields and body. */
static void require_faithful_print(const struct message *message)
{
	struct buf bytes = { 0 };
	struct framer framer = { 0 };
	struct message *again;
	struct defect defect;
	struct frame frame;

	if (message_print(message, &bytes) == 0) {
		again = message_read(buf_str(&bytes), SIZE_MAX, &defect);
		REQUIRE(again && !defect.status);
		REQUIRE(strcmp(again->call_id, message->call_id) == 0 &&
			again->cseq == message->cseq);
		REQUIRE(strcmp(again->to_tag, message->to_tag) == 0);
		REQUIRE(same_bytes(again->body, message->body));
		REQUIRE(!message_has(again, H_P_ASSERTED_IDENTITY));
		message_free(again);

		framer_add(&framer, buf_str(&bytes));
		REQUIRE(framer_next(&framer, 1 << 20, &frame) && frame.bytes.len == bytes.len);
	}
	framer_free(&framer);
	buf_free(&bytes);
}

static void edit_as_a_proxy(const struct message *received)
{
	struct message *message = message_copy(received);

	message_remove(message, H_P_ASSERTED_IDENTITY);
	message_remove_item(message, H_REQUIRE, "sec-agree");
	message_pop(message, H_ROUTE);
	message_push(message, H_RECORD_ROUTE, "<sip:192.0.2.1;lr>");
	require_faithful_print(message);
	message_free(message);
}

static void answer(struct message *request)
{
	struct message *response;

	request->source = source;
	via_stamp(request);
	via_has_loop_mark(request, 1);
	REQUIRE(addr_same_ip(&request->reply_to.remote, &source.remote));
	response = message_new_response(request, 200, NULL);
	via_accept_keep(response, 30);
	require_faithful_print(response);
	message_free(response);
}

static void fuzz_message(struct str input)
{
	struct message *message;
	const char *why;

	if (message_parse(&message, input, &why))
		return;
	read_fields(message);
	read_body(message);
	if (!message->status)
		answer(message);
	edit_as_a_proxy(message);
	message_free(message);
}

/* Lists the whole messages of a stream that arrives in pieces of that size. */
static void frame_stream(struct buf *messages, struct str stream, size_t piece)
{
	struct framer framer = { 0 };
	struct frame frame = { .type = FRAME_PING };

	for (; stream.len && frame.type != FRAME_LAST; stream = str_skip(stream, piece)) {
		framer_add(&framer,
			   (struct str){ stream.p, piece < stream.len ? piece : stream.len });
		while (frame.type != FRAME_LAST && framer_next(&framer, MAX_MESSAGE, &frame)) {
			if (frame.type != FRAME_MESSAGE || frame.defect.status)
				continue;
			REQUIRE(frame.bytes.len <= MAX_MESSAGE);
			buf_add_number(messages, frame.bytes.len);
			buf_add_str(messages, frame.bytes);
		}
	}
	framer_free(&framer);
}

static void fuzz_stream(struct str input)
{
	struct buf at_once = { 0 }, in_pieces = { 0 };

	frame_stream(&at_once, input, input.len);
	frame_stream(&in_pieces, input, 1 + input.len % 61);
	REQUIRE(same_bytes(buf_str(&at_once), buf_str(&in_pieces)));
	buf_free(&at_once);
	buf_free(&in_pieces);
}

static void fuzz_stun(struct str input)
{
	struct stun_answer reply;

	if (stun_is_message(input) && stun_answer(&reply, input, &source.remote))
		REQUIRE(reply.len <= sizeof reply.bytes &&
			stun_is_message((struct str){ reply.bytes, reply.len }));
}

void fuzz_start(void)
{
	addr_parse(&source.local, str_of("[2001:db8::1]"), 5060);
	addr_parse(&source.remote, str_of("[2001:db8::10]"), 40000);
}

void fuzz_one(struct str input)
{
	fuzz_message(input);
	fuzz_stream(input);
	fuzz_stun(input);
}
