#include "pcscf/gate/overload.h"
#include "pcscf/gate/rate.h"

#include "tests/unit/unit.h"

static const int64_t second_us = 1000000;

static struct addr source(uint8_t last)
{
	return (struct addr){ AF_INET, 5060, { 192, 0, 2, last } };
}

static unsigned let_in(struct rates *rates, struct addr from, struct rate_limit limit,
		       int64_t now_us)
{
	unsigned count = 0;

	for (int i = 0; i < 1000; i++)
		count += rates_take(rates, &from, &limit, now_us) == RATE_WITHIN;
	return count;
}

static void a_source_gets_its_burst_and_then_its_rate(NO_STATE)
{
	const struct rate_limit limit = { .per_second = 50, .burst = 100 };
	struct rates *rates = rates_new();

	assert_int_equal(let_in(rates, source(1), limit, second_us), 100);
	assert_int_equal(let_in(rates, source(2), limit, second_us), 100);
	assert_int_equal(let_in(rates, source(1), limit, 2 * second_us), 50);
	assert_int_equal(let_in(rates, source(1), limit, 60 * second_us), 100);
	rates_free(rates);
}

static void a_flood_leaves_the_reserve(NO_STATE)
{
	struct rates *rates = rates_new();

	assert_int_equal(let_in(rates, source(1), (struct rate_limit){ 50, 100, 10 }, 0), 90);
	assert_int_equal(let_in(rates, source(1), (struct rate_limit){ 50, 100, 0 }, 0), 10);
	rates_free(rates);
}

static void a_flood_is_reported_once_and_then_forgotten(NO_STATE)
{
	const struct rate_limit limit = { .per_second = 1, .burst = 1 };
	const struct addr flooder = source(1);
	struct rates *rates = rates_new();

	assert_int_equal(rates_take(rates, &flooder, &limit, 0), RATE_WITHIN);
	assert_int_equal(rates_take(rates, &flooder, &limit, 1), RATE_EXCEEDED_NEWLY);
	assert_int_equal(rates_take(rates, &flooder, &limit, 2), RATE_EXCEEDED);
	let_in(rates, source(2), limit, 5 * second_us);
	assert_int_equal(rates_count(rates), 1);
	rates_free(rates);
}

static void one_stall_is_no_overload(NO_STATE)
{
	struct overload overload = { 0 };

	for (int64_t now = 10000; now < 10400; now++)
		assert_false(overload_sheds(&overload, URGENCY_ORDINARY, 3000, 50, now));
	assert_false(overload_sheds(&overload, URGENCY_ORDINARY, 0, 50, 10400));
	assert_false(overload_sheds(&overload, URGENCY_ORDINARY, 3000, 50, 10600));
	assert_false(overload_stands(&overload, 10600));
}

static void a_standing_queue_sheds_the_least_urgent_first(NO_STATE)
{
	struct overload overload = { 0 };

	overload_sheds(&overload, URGENCY_ORDINARY, 60, 50, 10000);
	assert_true(overload_sheds(&overload, URGENCY_ORDINARY, 60, 50, 10500));
	assert_false(overload_sheds(&overload, URGENCY_ORDINARY_DIALOG, 60, 50, 10500));
	assert_true(overload_sheds(&overload, URGENCY_ORDINARY_DIALOG, 110, 50, 10500));
	assert_false(overload_sheds(&overload, URGENCY_EMERGENCY, 110, 50, 10500));
	assert_true(overload_sheds(&overload, URGENCY_EMERGENCY, 160, 50, 10500));
	assert_false(overload_sheds(&overload, URGENCY_EMERGENCY_DIALOG, 9000, 50, 10500));

	assert_false(overload_sheds(&overload, URGENCY_ORDINARY, 10, 50, 10600));
	assert_true(overload_stands(&overload, 10600));
	assert_false(overload_stands(&overload, 12500));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_source_gets_its_burst_and_then_its_rate),
		cmocka_unit_test(a_flood_leaves_the_reserve),
		cmocka_unit_test(a_flood_is_reported_once_and_then_forgotten),
		cmocka_unit_test(one_stall_is_no_overload),
		cmocka_unit_test(a_standing_queue_sheds_the_least_urgent_first),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
