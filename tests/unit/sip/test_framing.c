/* Streams and keep-alives, without sockets. */
#include <string.h>

#include "pcscf/sip/transport/framer.h"
#include "pcscf/sip/transport/stun.h"
#include "tests/unit/sip/text.h"

static void describe(struct buf *out, const struct frame *frame)
{
	if (frame->type == FRAME_PING)
		buf_add_text(out, "[ping]");
	else if (frame->defect.status)
		buf_printf(out, "[%u%s]", frame->defect.status,
			   frame->type == FRAME_LAST ? " last" : "");
	else
		buf_printf(out, "[%.*s]", STR_ARG(frame->bytes));
}

/* However the stream is cut into reads. */
static void assert_frames(const char *stream, size_t max_size, const char *expected, bool partial)
{
	for (size_t step = 1; step <= strlen(stream); step++) {
		struct framer framer = { 0 };
		struct buf seen = { 0 };
		struct frame frame;

		for (struct str rest = str_of(stream); rest.len; rest = str_skip(rest, step)) {
			assert_int_equal(
				framer_add(
					&framer,
					(struct str){ rest.p, step < rest.len ? step : rest.len }),
				0);
			while (framer_next(&framer, max_size, &frame))
				describe(&seen, &frame);
		}
		assert_string_equal(buf_text(&seen), expected);
		assert_int_equal(framer_is_partial(&framer), partial);
		framer_free(&framer);
		buf_free(&seen);
	}
}

static void messages_and_pings_are_told_apart(NO_STATE)
{
	assert_frames("\r\nA\r\nl:\r\n 4\r\n\r\n\r\n\r\n\r\n\r\nB\nX: y\n\n\r\nC\r\n\r\n\r\n", 99,
		      "[A\r\nl:\r\n 4\r\n\r\n\r\n\r\n][ping][B\nX: y\n\n][C\r\n\r\n]", false);
	assert_frames("A\r\nContent-Length: 2\r\n\r\nx", 99, "", true);
}

static void a_body_that_is_too_large_is_skipped(NO_STATE)
{
	assert_frames("A\r\nl: 5\r\n\r\n12345A\r\nl: 6\r\n\r\n\r\n\r\n56B\r\n\r\n", 16,
		      "[A\r\nl: 5\r\n\r\n12345][513][B\r\n\r\n]", false);
}

static void nothing_follows_a_message_of_unknown_length(NO_STATE)
{
	assert_frames("A\r\nl: 1\r\nl: 0\r\n\r\nB\r\n\r\n", 99, "[400 last]", true);
	assert_frames("A\r\nl: -1\r\n\r\nB\r\n\r\n", 99, "[400 last]", true);
	assert_frames("A\r\nl: 99999999999999999999\r\n\r\nB\r\n\r\n", 99, "[513 last]", true);
	assert_frames("A\r\nX: endless endless", 16, "[513 last]", true);
}

#define COOKIE_AND_ID "\x21\x12\xa4\x42\1\2\3\4\5\6\7\10\11\12\13\14"

static void assert_stun(const char *source, struct str expected)
{
	struct stun_answer answer;
	struct addr addr;

	assert_int_equal(addr_parse(&addr, str_of(source), 0), 0);
	assert_true(stun_answer(&answer, LITERAL("\0\1\0\0" COOKIE_AND_ID), &addr));
	assert_int_equal(answer.len, expected.len);
	assert_memory_equal(answer.bytes, expected.p, expected.len);
}

static void a_binding_request_gets_its_address_masked(NO_STATE)
{
	struct addr addr = { .family = AF_INET };
	struct stun_answer answer;

	assert_stun("192.0.2.10:5060",
		    LITERAL("\1\1\0\x0c" COOKIE_AND_ID "\0\x20\0\x08\0\1\x32\xd6\xe1\x12\xa6\x48"));
	assert_stun("[::1]:5060", LITERAL("\1\1\0\x18" COOKIE_AND_ID "\0\x20\0\x14\0\2\x32\xd6"
					  "\x21\x12\xa4\x42\1\2\3\4\5\6\7\10\11\12\13\15"));
	assert_false(stun_answer(&answer, LITERAL("\1\1\0\0" COOKIE_AND_ID), &addr));
	assert_false(stun_answer(&answer, LITERAL("\0\1\0\4" COOKIE_AND_ID), &addr));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(messages_and_pings_are_told_apart),
		cmocka_unit_test(a_body_that_is_too_large_is_skipped),
		cmocka_unit_test(nothing_follows_a_message_of_unknown_length),
		cmocka_unit_test(a_binding_request_gets_its_address_masked),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
