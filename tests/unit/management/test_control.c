#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pcscf/base/buf.h"
#include "pcscf/base/json.h"
#include "pcscf/base/loop.h"
#include "pcscf/management/control.h"
#include "pcscf/management/local_socket.h"
#include "tests/unit/unit.h"

static char folder[32];
static char path[256];
static struct buf reply;
static struct error err;

static int set_up(NO_STATE)
{
	snprintf(folder, sizeof folder, "/tmp/pcscf-control-XXXXXX");
	if (!mkdtemp(folder))
		return -1;
	snprintf(path, sizeof path, "%s/socket", folder);
	return loop_init();
}

/* Fails if the socket has been left behind. */
static int tear_down(NO_STATE)
{
	control_close();
	loop_free();
	buf_free(&reply);
	return rmdir(folder);
}

static void stop_loop(void *arg UNUSED)
{
	loop_stop();
}

static void turn(void)
{
	struct timer timer = { 0 };

	timer_start(&timer, 0, stop_loop, NULL);
	loop_run();
}

static int send_request(const char *text)
{
	int fd = local_socket_connect(path);

	assert_true(fd >= 0);
	assert_int_equal(send(fd, text, strlen(text), 0), strlen(text));
	return fd;
}

static const char *read_reply(int fd)
{
	char chunk[65536];
	ssize_t len;

	buf_clear(&reply);
	while ((len = recv(fd, chunk, sizeof chunk, 0)) > 0 || (len < 0 && errno == EAGAIN)) {
		buf_add(&reply, chunk, len > 0 ? (size_t)len : 0);
		turn();
	}
	close(fd);
	return buf_text(&reply);
}

static const char *ask(const char *text)
{
	return read_reply(send_request(text));
}

static void on_echo(void *arg UNUSED, struct control_request *request, json_t *arguments)
{
	control_reply(request, json_incref(json_object_get(arguments, "say")));
}

static void expect_echo(void)
{
	control_register("echo", on_echo, NULL);
	assert_string_equal(ask("{\"command\": \"echo\", \"say\": [1]}\n"), "{\"result\":[1]}\n");
}

static void test_bad_requests_get_errors(NO_STATE)
{
	static char endless[20000];

	assert_int_equal(control_open(path, &err), 0);
	assert_non_null(strstr(ask("status\n"), "{\"error\":\"expected one line of JSON"));
	assert_non_null(strstr(ask("[1]\n"), "{\"error\":\"expected one line of JSON"));
	assert_non_null(strstr(ask("{\"command\": \"dance\"}\n"), "no command \\\"dance\\\""));
	memset(endless, '[', sizeof endless - 1);
	assert_non_null(strstr(ask(endless), "longer than"));
	expect_echo();
}

static void on_hold(void *held, struct control_request *request, json_t *arguments UNUSED)
{
	*(struct control_request **)held = request;
}

static struct control_request *hold(int *fd)
{
	static struct control_request *held;

	held = NULL;
	control_register("hold", on_hold, &held);
	*fd = send_request("{\"command\": \"hold\"}\n");
	while (!held)
		turn();
	return held;
}

static void test_a_reply_may_come_later_or_too_late(NO_STATE)
{
	struct control_request *request;
	int fd;

	assert_int_equal(control_open(path, &err), 0);
	request = hold(&fd);
	expect_echo();
	control_fail(request, "no %s", "PCRF");
	assert_string_equal(read_reply(fd), "{\"error\":\"no PCRF\"}\n");

	request = hold(&fd);
	close(fd);
	control_reply(request, json_true());
	expect_echo();

	request = hold(&fd);
	control_close();
	control_reply(request, json_true());
	assert_string_equal(read_reply(fd), "");
}

struct counter {
	int steps;
	int last;
	bool done;
};

static bool count_step(void *cursor, struct control_request *request)
{
	struct counter *counter = cursor;

	control_item(request, json_integer(++counter->steps));
	return counter->steps != counter->last;
}

static void count_done(void *cursor)
{
	((struct counter *)cursor)->done = true;
}

static void on_count(void *counter, struct control_request *request, json_t *arguments UNUSED)
{
	control_stream(request, count_step, count_done, counter);
}

static void test_a_stream_ends_with_a_result(NO_STATE)
{
	struct counter counter = { .last = 2 };

	assert_int_equal(control_open(path, &err), 0);
	control_register("count", on_count, &counter);
	assert_string_equal(ask("{\"command\": \"count\"}\n"),
			    "{\"item\":1}\n{\"item\":2}\n{\"result\":true}\n");
	assert_true(counter.done);
}

static void test_a_stream_waits_for_its_reader_and_ends_when_that_goes(NO_STATE)
{
	struct counter counter = { .last = -1 };
	int before;
	int fd;

	assert_int_equal(control_open(path, &err), 0);
	control_register("count", on_count, &counter);
	fd = send_request("{\"command\": \"count\"}\n");
	do {
		before = counter.steps;
		expect_echo();
	} while (counter.steps != before || before == 0);
	assert_false(counter.done);
	close(fd);
	expect_echo();
	assert_true(counter.done);
}

static void expect_sole_listener(void)
{
	struct stat file;

	close(local_socket_listen(path)); /* as after kill -9 */
	assert_int_equal(control_open(path, &err), 0);
	assert_int_equal(stat(path, &file), 0);
	assert_int_equal(file.st_mode & 0777, 0660);
	assert_int_equal(local_socket_listen(path), -EADDRINUSE);
	expect_echo();
}

static void test_a_stale_socket_is_replaced_and_a_live_one_is_not(NO_STATE)
{
	expect_sole_listener();
}

static void test_a_long_path_works(NO_STATE)
{
	snprintf(path, sizeof path, "%s/%0200d", folder, 0);
	expect_sole_listener();
}

static void test_another_kind_of_file_is_left_alone(NO_STATE)
{
	close(creat(path, 0600));
	assert_int_equal(control_open(path, &err), -EEXIST);
	assert_int_equal(unlink(path), 0);
}

static void test_any_bytes_become_json_text(NO_STATE)
{
	json_t *text = json_of_text("a\xff\xc3\xa9\xed\xa0z\xc3");

	assert_string_equal(json_string_value(text), "a\ufffd\u00e9\ufffd\ufffdz\ufffd");
	json_decref(text);
	assert_true(json_is_null(json_of_text(NULL)));
	assert_true(json_is_null(json_of_text("")));
}

#define CONTROL_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CONTROL_TEST(test_bad_requests_get_errors),
		CONTROL_TEST(test_a_reply_may_come_later_or_too_late),
		CONTROL_TEST(test_a_stream_ends_with_a_result),
		CONTROL_TEST(test_a_stream_waits_for_its_reader_and_ends_when_that_goes),
		CONTROL_TEST(test_a_stale_socket_is_replaced_and_a_live_one_is_not),
		CONTROL_TEST(test_a_long_path_works),
		CONTROL_TEST(test_another_kind_of_file_is_left_alone),
		cmocka_unit_test(test_any_bytes_become_json_text),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
