#include <errno.h>
#include <string.h>

#include "pcscf/sip/message/syntax.h"
#include "pcscf/sip/transaction/via.h"
#include "tests/unit/sip/text.h"

#define START "INVITE urn:service:sos SIP/2.0\r\n"
#define VIA "Via: SIP/2.0/UDP 192.0.2.10;branch=z9hG4bKa\r\n"
#define FROM "From: <sip:a@example.org>;tag=f\r\n"
#define TO "To: <urn:service:sos>\r\n"
#define CALL_ID "Call-ID: c\r\n"
#define CSEQ "CSeq: 7 INVITE\r\n"
#define IDS FROM TO CALL_ID CSEQ
#define HEAD START VIA IDS
#define END "Content-Length: 0\r\n\r\n"

static void assert_passes_as(struct str in, struct str out)
{
	struct message *message = parsed(in);
	struct message *copy = message_copy(message);
	struct buf bytes = { 0 };

	message_free(message);
	assert_int_equal(message_print(copy, &bytes), 0);
	assert_string_equal(buf_text(&bytes), out.p);
	assert_int_equal(bytes.len, out.len);
	assert_memory_equal(bytes.data, out.p, out.len);
	buf_free(&bytes);
	message_free(copy);
}

static void odd_fields_and_bodies_pass_byte_for_byte(NO_STATE)
{
	struct str text = LITERAL(
		START "x-Odd\t :  ,;;,  \r\n"
		      "l:   005\r\n"
		      "Subject:\r\n"
		      "Authorization: Digest \"unclosed\r\n"
		      "X-Folded: one\r\n \t two\r\n"
		      "f: \"NUL \\\0 \xff\" <sip:a@example.org>;tag=f\r\n" TO CALL_ID CSEQ VIA
		      "\r\n\0\r\r\n\n");

	assert_passes_as(text, text);
}

static void folded_and_compact_fields_are_understood(NO_STATE)
{
	struct message *message = parsed(LITERAL(
		START "V : SIP / 2.0\r\n / TCP\r\n\t[2001:db8::10]:5062 ; branch =\r\n b1 ,\r\n"
		      " SIP/2.0/UDP lower\r\n"
		      "F: Doe, Jane <sip:a@example.org>\r\n ; TAG = f\r\n"
		      "t:\r\n sip:b@example.org ;tag=t\r\n"
		      "i: x..@2001:db8::10\r\n"
		      "cSEQ: 0042\r\n INVITE\r\n"
		      "k: timer,,100rel\r\nSupported: path\r\n\r\n"));

	assert_string_equal(message->via->v_host, "[2001:db8::10]");
	assert_string_equal(message->via->v_branch, "b1");
	assert_string_equal(message->from_tag, "f");
	assert_string_equal(message->to_tag, "t");
	assert_string_equal(message->call_id, "x..@2001:db8::10");
	assert_int_equal(message->cseq, 42);
	assert_items(message, H_SUPPORTED, "timer|100rel|path");
	assert_true(message_has_item(message, H_SUPPORTED, "PATH"));
	assert_null(message_value(message, H_CONTACT).p);
	message_free(message);
}

static void every_name_is_recognised(NO_STATE)
{
	for (enum header header = H_OTHER; header < HEADER_COUNT; header++)
		assert_int_equal(header_of(str_of(header_name(header))), header);
}

static void a_method_is_known_only_by_its_exact_name(NO_STATE)
{
	static const char *const others[] = { "invite", "INVITEX", "INVITE-2", "INV%49TE",
					      "ACKs",   "NOVEL",   "S",        "!odd%`'~" };

	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		struct buf text = { 0 };
		struct message *message;

		buf_printf(&text, "%s sip:a SIP/2.0\r\n" VIA FROM TO CALL_ID "CSeq: 1 %s\r\n\r\n",
			   others[i], others[i]);
		message = parsed(buf_str(&text));
		assert_int_equal(message->method, sip_method_unknown);
		assert_string_equal(message->method_name, others[i]);
		message_free(message);
		buf_free(&text);
	}
}

static void nothing_passes_that_another_parser_could_split_differently(NO_STATE)
{
	assert_passes_as(LITERAL(HEAD "X: a\rP-Asserted-Identity: <tel:+1>\r\n" END),
			 LITERAL(HEAD "X: a P-Asserted-Identity: <tel:+1>\r\n" END));
	assert_passes_as(LITERAL(HEAD "P-Asserted-Identity\0: <tel:+1>\r\nno colon\r\n: x\r\n" END),
			 LITERAL(HEAD END));
	assert_passes_as(LITERAL(HEAD "P-Asserted-Identity\r\n : <tel:+1>\r\n" END),
			 LITERAL(HEAD END));
	assert_passes_as(LITERAL(START " Route: <sip:x>\r\n" VIA IDS END), LITERAL(HEAD END));
	assert_passes_as(LITERAL(HEAD "X: a\r\n \r\n b\r\n" END), LITERAL(HEAD "X: a b\r\n" END));
	assert_passes_as(LITERAL(HEAD "t: <sip:x>;tag=1\r\ni: other\r\nl: 0\r\nl: 9\r\n\r\n"),
			 LITERAL(HEAD "l: 0\r\n\r\n"));
}

static void bare_line_feeds_are_mended_but_not_in_the_body(NO_STATE)
{
	assert_passes_as(LITERAL("\r\nINVITE  urn:service:sos  SIP/2.0 \n" VIA IDS "X:a\n\nv=0\n"),
			 LITERAL(HEAD "X: a\r\nContent-Length: 4\r\n\r\nv=0\n"));
	assert_passes_as(LITERAL(HEAD "X: no end"), LITERAL(HEAD "X: no end\r\n" END));
}

static void content_length_bounds_the_body_if_it_can(NO_STATE)
{
	assert_passes_as(LITERAL(HEAD "l: 2\r\n\r\nabINVITE"), LITERAL(HEAD "l: 2\r\n\r\nab"));
	assert_passes_as(LITERAL(HEAD "l: -1\r\nX: y\r\n\r\nab"),
			 LITERAL(HEAD "Content-Length: 2\r\nX: y\r\n\r\nab"));
}

static void a_defect_is_named(NO_STATE)
{
	static const char *const cases[][2] = {
		{ "", "Bad Request Line" },
		{ "INVITE sip:a b SIP/2.0\r\n" VIA IDS END, "Bad Request Line" },
		{ "INVITE <sip:a> SIP/2.0\r\n" VIA IDS END, "Bad Request-URI" },
		{ "INVITE sip:a SIP/3.0\r\n" VIA IDS END, "Version Not Supported" },
		{ "SIP/2.0 99 Low\r\n" VIA IDS END, "Bad Status Line" },
		{ "SIP/2.0 700 High\r\n" VIA IDS END, "Bad Status Line" },
		{ START IDS END, "Missing or Bad Via" },
		{ START "Via: nonsense\r\n" IDS END, "Missing or Bad Via" },
		{ START VIA TO CALL_ID CSEQ END, "Missing From" },
		{ START VIA FROM CALL_ID CSEQ END, "Missing To" },
		{ START VIA FROM TO "Call-ID:\r\n" CSEQ END, "Missing or Bad Call-ID" },
		{ START VIA FROM TO CALL_ID "CSeq: 7 BYE\r\n" END, "Missing or Bad CSeq" },
		{ START VIA FROM TO CALL_ID "CSeq: 4294967296 INVITE\r\n" END,
		  "Missing or Bad CSeq" },
		{ HEAD "Content-Length: 3\r\n\r\nab", "Body Shorter Than Content-Length" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct message *message;
		const char *why = "";

		assert_int_equal(message_parse(&message, str_of(cases[i][0]), &why), -EBADMSG);
		assert_string_equal(why, cases[i][1]);
	}
}

static void a_nul_hides_no_part_of_a_via(NO_STATE)
{
	struct message *message;
	const char *why = "";

	assert_int_equal(
		message_parse(&message, LITERAL(START "Via: SIP/2.0/UDP a\0b\r\n" IDS END), &why),
		-EBADMSG);
	assert_string_equal(why, "Missing or Bad Via");

	message = parsed(LITERAL(START "Via: SIP/2.0/UDP a;x=y\0z;branch=b1\r\n" IDS END));
	assert_string_equal(message->via->v_branch, "b1");
	message_free(message);
}

static void edits_keep_the_order_and_leave_the_rest_alone(NO_STATE)
{
	struct message *message =
		parsed(LITERAL(HEAD "Route: <sip:1>, \"a,b\" <sip:2>\r\n"
				    "require:a,sec-agree ,b\r\nRequire:  c\r\n"
				    "Proxy-Require: SEC-AGREE\r\n"
				    "Expires: 1\r\nx-gone: 1\r\nExpires: 2\r\n" END));

	message_pop(message, H_ROUTE);
	message_push(message, H_ROUTE, "<sip:%d>", 0);
	message_add(message, H_ROUTE, "<sip:3>");
	message_push(message, H_RECORD_ROUTE, "<sip:r>");
	message_remove_item(message, H_REQUIRE, "sec-agree");
	message_remove_item(message, H_PROXY_REQUIRE, "sec-agree");
	message_set(message, H_EXPIRES, "3");
	message_remove_named(message, "X-Gone");
	message_add_named(message, "X-New", "n");
	message_set_uri(message, "sip:psap");
	message_set_body(message, "text/plain", str_of("help"));
	assert_string_equal(printed(message),
			    "INVITE sip:psap SIP/2.0\r\n" VIA "Record-Route: <sip:r>\r\n" IDS
			    "Route: <sip:0>\r\nRoute: \"a,b\" <sip:2>\r\nRoute: <sip:3>\r\n"
			    "require: a, b\r\nRequire:  c\r\nExpires: 3\r\nContent-Length: 4\r\n"
			    "X-New: n\r\nContent-Type: text/plain\r\n\r\nhelp");
	message_free(message);
}

static void identifiers_follow_their_fields(NO_STATE)
{
	struct message *message = parsed(LITERAL(HEAD END));

	message_set(message, H_TO, "<sip:b>;tag=new");
	message_set(message, H_CSEQ, "8 INVITE");
	assert_string_equal(message->to_tag, "new");
	assert_int_equal(message->cseq, 8);
	message_free(message);
}

static void assert_spoiled(struct message *message)
{
	struct buf out = { 0 };

	assert_int_equal(message_print(message, &out), -EINVAL);
	assert_int_equal(out.len, 0);
	message_free(message);
}

static void no_edit_can_inject_a_line(NO_STATE)
{
	static const char *const attacks[] = { "a\r\nX: y", "a\nX: y", "a\rX: y", "a\r\n" };

	for (size_t i = 0; i < ARRAY_SIZE(attacks); i++) {
		const char *bad = attacks[i];
		struct message *m[9];

		for (size_t j = 0; j < ARRAY_SIZE(m); j++)
			m[j] = parsed(LITERAL(HEAD END));
		message_add(m[0], H_REASON, "%s", bad);
		message_push(m[1], H_REASON, "%s", bad);
		message_set(m[2], H_REASON, "%s", bad);
		message_add_named(m[3], "X", bad);
		message_add_named(m[4], bad, "x");
		message_replace(m[5], &m[5]->fields[0], str_of(bad));
		message_set_uri(m[6], bad);
		message_set_body(m[7], bad, str_of(""));
		for (size_t j = 0; j < 8; j++)
			assert_spoiled(m[j]);
		assert_spoiled(message_new_response(m[8], 400, bad));
		message_free(m[8]);
		assert_spoiled(message_new_request(
			&(struct request_parts){ bad, "sip:a", "f", "t", "c", 1 }));
		assert_spoiled(message_new_request(
			&(struct request_parts){ "BYE", "sip:a", bad, "t", "c", 1 }));
	}
}

static void responses_to_one_request_share_a_tag(NO_STATE)
{
	struct message *request = parsed(LITERAL(HEAD "v: SIP/2.0/UDP lower\r\nX: y\r\n" END));
	struct message *other = parsed(LITERAL(START VIA FROM TO "Call-ID: d\r\n" CSEQ END));
	struct message *responses[] = { message_new_response(request, 100, NULL),
					message_new_response(request, 180, NULL),
					message_new_response(request, 499, NULL),
					message_new_response(other, 180, NULL) };

	assert_string_equal(printed(responses[0]),
			    "SIP/2.0 100 Trying\r\n" VIA "v: SIP/2.0/UDP lower\r\n" IDS END);
	assert_int_equal(strlen(responses[1]->to_tag), 16);
	assert_string_equal(responses[1]->to_tag, responses[2]->to_tag);
	assert_string_not_equal(responses[1]->to_tag, responses[3]->to_tag);
	for (size_t i = 0; i < ARRAY_SIZE(responses); i++)
		message_free(responses[i]);
	message_free(request);
	message_free(other);
}

static void assert_stamped(const char *via, const char *stamped, uint16_t reply_port)
{
	struct buf text = { 0 };
	struct message *request;

	buf_printf(&text, START "Via: SIP/2.0/UDP %s\r\n" IDS END, via);
	request = parsed(buf_str(&text));
	assert_int_equal(addr_parse(&request->source.remote, str_of("192.0.2.10:4000"), 0), 0);
	via_stamp(request);
	assert_str(str_skip(message_value(request, H_VIA), strlen("SIP/2.0/UDP ")), stamped);
	assert_true(addr_same_ip(&request->reply_to.remote, &request->source.remote));
	assert_int_equal(request->reply_to.remote.port, reply_port);
	message_free(request);
	buf_free(&text);
}

static void a_via_chooses_at_most_the_port_of_the_response(NO_STATE)
{
	assert_stamped("192.0.2.10;branch=b;keep", "192.0.2.10;branch=b;keep", 5060);
	assert_stamped("192.0.2.10:7;maddr=192.0.2.99", "192.0.2.10:7;maddr=192.0.2.99", 7);
	assert_stamped("192.0.2.10:7;rport;branch=b, SIP/2.0/TCP h;rport",
		       "192.0.2.10:7;branch=b;received=192.0.2.10;rport=4000, SIP/2.0/TCP h;rport",
		       4000);
	assert_stamped("192.0.2.10:7;RECEIVED=192.0.2.99", "192.0.2.10:7;received=192.0.2.10", 7);
	assert_stamped("victim.example:7;rport=9;received=192.0.2.99",
		       "victim.example:7;received=192.0.2.10;rport=4000", 4000);
	assert_stamped("10.0.0.1;;branch=b;x=\"open",
		       "10.0.0.1;branch=b;received=192.0.2.10;rport=4000", 4000);
}

static void keep_is_answered_only_if_it_was_offered(NO_STATE)
{
	struct message *offered = parsed(
		LITERAL("SIP/2.0 200\r\nv: SIP/2.0/UDP a;keep;x,SIP/2.0/UDP b;keep\r\n" IDS END));
	struct message *silent =
		parsed(LITERAL("SIP/2.0 200 OK\r\n" VIA "v: SIP/2.0/UDP b;keep\r\n" IDS END));

	via_accept_keep(offered, 30);
	via_accept_keep(silent, 30);
	assert_items(offered, H_VIA, "SIP/2.0/UDP a;x;keep=30|SIP/2.0/UDP b;keep");
	assert_null(strstr(printed(silent), "keep="));
	assert_int_equal(offered->method, sip_method_invite);
	message_free(offered);
	message_free(silent);
}

static void a_flow_survives_being_stored(NO_STATE)
{
	static const char stored[] = "core tls [2001:db8::1]:5061 [2001:db8::2]:40000 5061";
	struct flow flow;

	assert_int_equal(flow_parse(&flow, str_of(stored), str_of(NULL)), 0);
	assert_int_equal(flow.side, SIDE_CORE);
	assert_int_equal(flow.transport, TRANSPORT_TLS);
	assert_string_equal(flow_text(&flow).s, stored);
	assert_int_equal(
		flow_parse(&flow, str_of("inside udp 127.0.0.1:1 127.0.0.1:2 0"), str_of(NULL)),
		-EINVAL);
	assert_int_equal(flow_parse(&flow, str_of("access udp 127.0.0.1:1"), str_of(NULL)),
			 -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(odd_fields_and_bodies_pass_byte_for_byte),
		cmocka_unit_test(folded_and_compact_fields_are_understood),
		cmocka_unit_test(every_name_is_recognised),
		cmocka_unit_test(a_method_is_known_only_by_its_exact_name),
		cmocka_unit_test(nothing_passes_that_another_parser_could_split_differently),
		cmocka_unit_test(bare_line_feeds_are_mended_but_not_in_the_body),
		cmocka_unit_test(content_length_bounds_the_body_if_it_can),
		cmocka_unit_test(a_defect_is_named),
		cmocka_unit_test(a_nul_hides_no_part_of_a_via),
		cmocka_unit_test(edits_keep_the_order_and_leave_the_rest_alone),
		cmocka_unit_test(identifiers_follow_their_fields),
		cmocka_unit_test(no_edit_can_inject_a_line),
		cmocka_unit_test(responses_to_one_request_share_a_tag),
		cmocka_unit_test(a_via_chooses_at_most_the_port_of_the_response),
		cmocka_unit_test(keep_is_answered_only_if_it_was_offered),
		cmocka_unit_test(a_flow_survives_being_stored),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
