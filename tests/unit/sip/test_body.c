#include "pcscf/sip/message/body.h"
#include "tests/unit/sip/text.h"

static struct message *with_body(const char *type, const char *body)
{
	struct message *message =
		message_new_request(&(struct request_parts){ "INFO", "sip:a", "f", "t", "c", 1 });

	message_set_body(message, type, str_of(body));
	return message;
}

static void a_plain_body_is_one_part(NO_STATE)
{
	struct message *message = with_body("Application/SDP ; charset=x", "v=0\r\n");
	struct body_part part;

	assert_true(body_find(message, "application/sdp", &part));
	assert_str(part.content, "v=0\r\n");
	assert_false(body_find(message, "application/pidf+xml", &part));
	message_set_body(message, NULL, str_of(""));
	assert_int_equal(body_parts(message, &part, 1), 0);
	message_free(message);
}

static void parts_are_found_within_nested_multiparts(NO_STATE)
{
	struct message *message =
		with_body("multipart/mixed;boundary=\"a;b\"",
			  "preamble\r\n--a;b \r\n"
			  "c: multipart/related; boundary=in\r\n\r\n"
			  "--in\r\ncontent-id: <l@h>\r\nContent-Type:\r\n text/xml\r\n\r\n"
			  "<x/>\r\n--inner\r\n--in--\r\n--a;b\r\n"
			  "Content-Type: application/sdp\r\n\r\nv=0\r\n\r\n"
			  "--a;b--\r\nepilogue");
	struct body_part parts[3];

	assert_int_equal(body_parts(message, parts, 1), 1);
	assert_int_equal(body_parts(message, parts, 3), 2);
	assert_str(parts[0].type, "text/xml");
	assert_str(parts[0].id, "l@h");
	assert_str(parts[0].content, "<x/>\r\n--inner");
	assert_str(parts[1].headers, "Content-Type: application/sdp\r\n");
	assert_str(parts[1].content, "v=0\r\n");
	assert_str(parts[1].whole, "--a;b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n\r\n");
	message_free(message);
}

static void a_broken_multipart_yields_what_it_has(NO_STATE)
{
	struct message *message = with_body("multipart/mixed;boundary=b",
					    "--b\n--b\n\n\n--b\nc: application/sdp\n\nv=0\n");
	struct body_part parts[4];

	assert_int_equal(body_parts(message, parts, 4), 3);
	assert_str(parts[0].content, "");
	assert_str(parts[1].content, "");
	assert_str(parts[2].content, "v=0\n");
	message_set_body(message, NULL, str_of("no delimiter at all"));
	assert_int_equal(body_parts(message, parts, 4), 0);
	message_free(message);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_plain_body_is_one_part),
		cmocka_unit_test(parts_are_found_within_nested_multiparts),
		cmocka_unit_test(a_broken_multipart_yields_what_it_has),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
