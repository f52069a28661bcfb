#include "pcscf/base/table.h"

#include "pcscf/base/util.h"
#include "tests/unit/unit.h"

enum {
	COUNT = 5000
};

static struct table_link links[COUNT];

static uint64_t hash_of(size_t number)
{
	return table_hash(&number, sizeof number);
}

static void entries_are_found_at_every_size(NO_STATE)
{
	struct table table = { 0 };

	assert_null(table_first(&table, hash_of(0)));
	for (size_t i = 0; i < COUNT; i++) {
		assert_int_equal(table_add(&table, &links[i], hash_of(i)), 0);
		assert_ptr_equal(table_first(&table, hash_of(i / 2)), &links[i / 2]);
	}
	for (size_t i = 0; i < COUNT; i += 2)
		table_remove(&table, &links[i]);
	for (size_t i = 0; i < COUNT; i++)
		assert_ptr_equal(table_first(&table, hash_of(i)), i % 2 ? &links[i] : NULL);
	assert_int_equal(table.count, COUNT / 2);
	table_free(&table);
}

static void entries_with_one_key_stay_newest_first_while_it_grows(NO_STATE)
{
	struct table table = { 0 };
	size_t expected = COUNT;

	for (size_t i = 0; i < COUNT; i++)
		assert_int_equal(table_add(&table, &links[i], hash_of(i % 10)), 0);
	for (struct table_link *l = table_first(&table, hash_of(0)); l; l = table_next(l)) {
		expected -= 10;
		assert_ptr_equal(l, &links[expected]);
	}
	assert_int_equal(expected, 0);
	table_free(&table);
}

static void removing_twice_is_harmless(NO_STATE)
{
	struct table_link stranger = { 0 };
	struct table table = { 0 };

	table_add(&table, &links[0], 1);
	table_add(&table, &links[1], 1);
	table_remove(&table, &stranger);
	table_remove(&table, &links[0]);
	table_remove(&table, &links[0]);
	assert_int_equal(table.count, 1);
	assert_ptr_equal(table_first(&table, 1), &links[1]);
	table_free(&table);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(entries_are_found_at_every_size),
		cmocka_unit_test(entries_with_one_key_stay_newest_first_while_it_grows),
		cmocka_unit_test(removing_twice_is_harmless),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
