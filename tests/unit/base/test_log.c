#include "pcscf/base/log.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/unit/base/support.h"

static int real_stderr;
static int captured;

/* Makes stderr a pipe that nobody reads until release(). */
static void capture(void)
{
	int ends[2];

	assert_int_equal(pipe(ends), 0);
	real_stderr = dup(STDERR_FILENO);
	dup2(ends[1], STDERR_FILENO);
	close(ends[1]);
	captured = ends[0];
}

static const char *release(void)
{
	static char text[8192];
	ssize_t len;

	dup2(real_stderr, STDERR_FILENO);
	close(real_stderr);
	len = read(captured, text, sizeof text - 1);
	close(captured);
	text[len > 0 ? len : 0] = '\0';
	return text;
}

static void text_from_the_network_stays_in_its_field(NO_STATE)
{
	capture();
	log_info("call", log_text("id", "a\" verdict=ok\n\x1b"), log_text("empty", ""),
		 log_number("n", -3));
	assert_contains(release(),
			"Z level=info event=call id=\"a\\\" verdict=ok\\x0a\\x1b\" n=-3\n");
}

static void a_long_value_leaves_room_for_the_next(NO_STATE)
{
	char value[5000];

	memset(value, '\n', sizeof value);
	capture();
	log_info("call", log_str("id", (struct str){ value, sizeof value }),
		 log_text("verdict", "ok"));
	assert_contains(release(), "\\x0a...\" verdict=ok\n");
}

static void identities_are_masked_unless_asked_for(NO_STATE)
{
	const char *lines;

	capture();
	log_info("masked", log_identity("who", "sip:001010000000123@mnc001"));
	log_configure(LEVEL_INFO, true);
	log_info("shown", log_identity("who", "001010000000123"));
	log_debug("unwanted", log_number("n", 1));
	log_configure(LEVEL_INFO, false);
	lines = release();
	assert_contains(lines, "masked who=sip:************123@mnc001\n");
	assert_contains(lines, "shown who=001010000000123\n");
	assert_null(strstr(lines, "unwanted"));
}

static void a_blocked_stderr_drops_lines_and_blocks_nobody(NO_STATE)
{
	char value[600];
	char line[1024];
	FILE *reader;

	memset(value, 'x', sizeof value);
	capture();
	assert_int_equal(log_start(), 0);
	for (int i = 0; i < 5000; i++)
		log_info("flood", log_str("text", (struct str){ value, sizeof value }));
	assert_true(log_dropped() > 0);

	reader = fdopen(dup(captured), "r");
	assert_non_null(reader);
	do
		assert_non_null(fgets(line, sizeof line, reader));
	while (!strstr(line, "event=log_dropped"));
	fclose(reader);
	log_stop();
	fcntl(captured, F_SETFL, O_NONBLOCK);
	release();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_from_the_network_stays_in_its_field),
		cmocka_unit_test(a_long_value_leaves_room_for_the_next),
		cmocka_unit_test(identities_are_masked_unless_asked_for),
		cmocka_unit_test(a_blocked_stderr_drops_lines_and_blocks_nobody),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
