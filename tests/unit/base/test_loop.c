#include "pcscf/base/loop.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "pcscf/base/clock.h"
#include "tests/unit/base/support.h"

enum {
	POSTS = 10000
};

static int set_up(NO_STATE)
{
	return loop_init();
}

static int tear_down(NO_STATE)
{
	loop_free();
	return 0;
}

static void count_and_stop(void *arg)
{
	++*(int *)arg;
	loop_stop();
}

static void a_timer_fires_once_and_never_early(NO_STATE)
{
	struct timer wanted = { 0 }, stopped = { 0 };
	int64_t started = clock_now_ms();
	int fired = 0, unwanted = 0;

	timer_stop(&stopped);
	timer_start(&stopped, 0, count_and_stop, &unwanted);
	timer_stop(&stopped);
	timer_start(&wanted, 0, count_and_stop, &unwanted);
	timer_start(&wanted, 20, count_and_stop, &fired);
	assert_in_range(timer_remaining_ms(&wanted), 0, 20);
	loop_run();
	assert_true(clock_now_ms() - started >= 19);
	assert_int_equal(fired, 1);
	assert_int_equal(unwanted, 0);
	assert_false(timer_running(&wanted));
}

static struct timer rivals[2];

static void stop_both(void *arg)
{
	timer_stop(&rivals[0]);
	timer_stop(&rivals[1]);
	count_and_stop(arg);
}

static void a_timer_that_is_due_can_still_be_stopped(NO_STATE)
{
	int fired = 0;

	timer_start(&rivals[0], 0, stop_both, &fired);
	timer_start(&rivals[1], 0, stop_both, &fired);
	loop_run();
	assert_int_equal(fired, 1);
}

static void note_events(void *arg, int events)
{
	*(int *)arg = events;
	loop_stop();
}

static void a_watch_reports_what_is_ready(NO_STATE)
{
	struct watch watch = { 0 };
	int ends[2];
	int events = 0;

	assert_int_equal(pipe(ends), 0);
	watch_start(&watch, ends[1], WATCH_WRITE, note_events, &events);
	loop_run();
	assert_int_equal(events, WATCH_WRITE);
	assert_int_equal(write(ends[1], "x", 1), 1);
	watch_start(&watch, ends[0], WATCH_READ, note_events, &events);
	loop_run();
	assert_int_equal(events, WATCH_READ);
	watch_stop(&watch);
	close(ends[0]);
	close(ends[1]);
}

static void a_signal_is_handled_in_the_loop(NO_STATE)
{
	int handled = 0;

	assert_int_equal(loop_on_signal(SIGUSR1, count_and_stop, &handled), 0);
	raise(SIGUSR1);
	assert_int_equal(handled, 0);
	loop_run();
	assert_int_equal(handled, 1);
}

static void *post_all(void *mailbox)
{
	for (int i = 0; i < POSTS; i++)
		mailbox_post(mailbox, &i);
	return NULL;
}

static void expect_next(void *arg, void *value)
{
	int *next = arg;

	assert_int_equal(*(int *)value, *next);
	if (++*next == POSTS)
		loop_stop();
}

static void a_mailbox_keeps_the_order_of_another_thread(NO_STATE)
{
	int next = 0;
	struct mailbox *mailbox = mailbox_new(sizeof next, expect_next, &next);
	pthread_t thread;

	assert_int_equal(pthread_create(&thread, NULL, post_all, mailbox), 0);
	loop_run();
	pthread_join(thread, NULL);
	assert_int_equal(next, POSTS);
	mailbox_free(mailbox);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_timer_fires_once_and_never_early),
		cmocka_unit_test(a_timer_that_is_due_can_still_be_stopped),
		cmocka_unit_test(a_watch_reports_what_is_ready),
		cmocka_unit_test(a_signal_is_handled_in_the_loop),
		cmocka_unit_test(a_mailbox_keeps_the_order_of_another_thread),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}
