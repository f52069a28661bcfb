#include "tests/unit/unit.h"

#include "tools/lab/load/histogram.h"

static void small_values_are_exact(NO_STATE)
{
	static struct histogram histogram;

	assert_int_equal(histogram_percentile(&histogram, 99), 0);
	for (int value = 1; value <= 200; value++)
		histogram_add(&histogram, value);
	assert_int_equal(histogram_percentile(&histogram, 50), 100);
	assert_int_equal(histogram_percentile(&histogram, 99), 198);
	assert_int_equal(histogram_percentile(&histogram, 100), 200);
}

static void large_values_are_at_most_one_percent_too_high(NO_STATE)
{
	static struct histogram histogram;

	for (int64_t value = 200; value < UINT32_MAX; value += value / 7) {
		histogram = (struct histogram){ 0 };
		histogram_add(&histogram, value);
		histogram_add(&histogram, UINT32_MAX);
		assert_in_range(histogram_percentile(&histogram, 50), value, value + value / 100);
	}
}

static void values_beyond_the_range_count_as_its_ends(NO_STATE)
{
	static struct histogram histogram;

	histogram_add(&histogram, -5);
	histogram_add(&histogram, INT64_MAX);
	assert_int_equal(histogram_percentile(&histogram, 50), 0);
	assert_int_equal(histogram_percentile(&histogram, 99), UINT32_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(small_values_are_exact),
		cmocka_unit_test(large_values_are_at_most_one_percent_too_high),
		cmocka_unit_test(values_beyond_the_range_count_as_its_ends),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
