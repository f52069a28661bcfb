#include <string.h>

#include "pcscf/management/alarm.h"
#include "pcscf/management/metrics.h"
#include "tests/unit/unit.h"

static struct buf page;

static const char *scrape(void)
{
	buf_clear(&page);
	metrics_print(&page, "p");
	return buf_text(&page);
}

static void expect_line(const char *line)
{
	if (!strstr(scrape(), line))
		fail_msg("no %s in\n%s", line, scrape());
}

static int clean_up(NO_STATE)
{
	metrics_free();
	alarms_free();
	buf_free(&page);
	return 0;
}

static void test_a_counter_without_labels_starts_at_zero(NO_STATE)
{
	static struct metric counter = { "a_total", "A\\.", .type = METRIC_COUNTER };

	metric_register(&counter);
	metric_register(&counter);
	assert_string_equal(scrape(),
			    "# HELP p_a_total A\\\\.\n# TYPE p_a_total counter\np_a_total 0\n");
	metric_unregister(&counter);
	assert_string_equal(scrape(), "");
}

static void test_each_set_of_labels_has_its_series(NO_STATE)
{
	static struct metric counter = { "a_total", "A.", METRIC_COUNTER, .labels = { "x", "y" } };

	metric_register(&counter);
	metric_add(&counter, LABELS("1", "2"), 1);
	metric_add(&counter, LABELS("1", "2"), 1);
	metric_add(&counter, LABELS("12", NULL), 5);
	metric_add(&counter, LABELS("\"\n\\", ""), 7);
	metric_add(&counter, LABELS("1", "2"), 1);
	expect_line("\np_a_total{x=\"1\",y=\"2\"} 3\n");
	expect_line("\np_a_total{x=\"12\",y=\"\"} 5\n");
	expect_line("\np_a_total{x=\"\\\"\\n\\\\\",y=\"\"} 7\n");
}

static void test_a_histogram_is_cumulative_and_includes_its_bounds(NO_STATE)
{
	static struct metric times = { "t_seconds", "T.", METRIC_HISTOGRAM, .labels = { "x" } };

	metric_register(&times);
	metric_observe_us(&times, LABELS("1"), 1000);
	metric_observe_us(&times, LABELS("1"), 1001);
	metric_observe_us(&times, LABELS("1"), 99000000);
	expect_line("p_t_seconds_bucket{x=\"1\",le=\"0.0005\"} 0\n");
	expect_line("p_t_seconds_bucket{x=\"1\",le=\"0.001\"} 1\n");
	expect_line("p_t_seconds_bucket{x=\"1\",le=\"30\"} 2\n");
	expect_line("p_t_seconds_bucket{x=\"1\",le=\"+Inf\"} 3\n");
	expect_line("p_t_seconds_sum{x=\"1\"} 99.002001\np_t_seconds_count{x=\"1\"} 3\n");
}

static void collect_alarms(void *arg UNUSED, struct metric *metric)
{
	for (const struct alarm *alarm = alarms(); alarm; alarm = alarm->next)
		metric_set(metric, LABELS(alarm->name, alarm->text), 1);
}

static void test_a_collected_series_goes_with_its_subject(NO_STATE)
{
	static struct metric gauge = { "g", "G.", METRIC_GAUGE, .labels = { "name", "text" },
				       .collect = collect_alarms };

	metric_register(&gauge);
	alarm_raise("one", "%d", 1);
	alarm_raise("two", "%d", 2);
	alarm_raise("one", "%d", 3);
	expect_line("p_g{name=\"one\",text=\"3\"} 1\n");
	alarm_clear("one");
	alarm_clear("never");
	assert_null(strstr(scrape(), "one"));
	expect_line("p_g{name=\"two\",text=\"2\"} 1\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(test_a_counter_without_labels_starts_at_zero, clean_up),
		cmocka_unit_test_teardown(test_each_set_of_labels_has_its_series, clean_up),
		cmocka_unit_test_teardown(test_a_histogram_is_cumulative_and_includes_its_bounds,
					  clean_up),
		cmocka_unit_test_teardown(test_a_collected_series_goes_with_its_subject, clean_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
