#include <errno.h>

#include "pcscf/base/buf.h"
#include "tests/unit/base/support.h"

static void numbers_stop_at_their_limit(NO_STATE)
{
	uint64_t number = 0;

	assert_int_equal(str_to_number(str_of("18446744073709551615"), UINT64_MAX, &number), 0);
	assert_true(number == UINT64_MAX);
	assert_int_equal(str_to_number(str_of("18446744073709551616"), UINT64_MAX, &number),
			 -ERANGE);
	assert_int_equal(str_to_number(str_of("7"), 5, &number), -ERANGE);
	assert_int_equal(str_to_number(str_of("-1"), 5, &number), -EINVAL);
	assert_int_equal(str_to_number(str_of(NULL), 5, &number), -EINVAL);
}

static void lists_are_split_outside_quotes_and_brackets(NO_STATE)
{
	static const char *const expected[] = { "a", "\"b,\\\",\" <c,d>", "e" };
	struct str rest = str_of(" a ,,\"b,\\\",\" <c,d>,\r\n e,");
	struct str item;

	for (size_t i = 0; i < ARRAY_SIZE(expected); i++) {
		assert_true(str_next_item(&rest, ',', &item));
		assert_str(item, expected[i]);
	}
	assert_false(str_next_item(&rest, ',', &item));
}

static void parameters_are_found_by_their_whole_name(NO_STATE)
{
	struct str params = str_of("ab=1; B ;c = \"x;d=y\"");
	struct str value;

	assert_true(str_param(params, "b", &value));
	assert_str(value, "");
	assert_true(str_param(params, "C", &value));
	assert_str(value, "x;d=y");
	assert_false(str_param(params, "a", NULL));
	assert_false(str_param(params, "d", NULL));
}

static void a_copy_that_does_not_fit_says_so(NO_STATE)
{
	char copy[4];

	assert_true(str_copy(copy, sizeof copy, str_of("abc")));
	assert_false(str_copy(copy, sizeof copy, str_of("wxyz")));
	assert_string_equal(copy, "wxy");
}

static void a_buffer_grows_across_every_boundary(NO_STATE)
{
	for (int width = 250; width < 520; width++) {
		struct buf buf = { 0 };

		buf_add_char(&buf, '<');
		buf_printf(&buf, "%*d", width, 7);
		buf_add_number(&buf, UINT64_MAX);
		buf_consume(&buf, (size_t)width);
		assert_string_equal(buf_text(&buf), "718446744073709551615");
		buf_free(&buf);
	}
}

static void a_failed_buffer_takes_nothing_until_cleared(NO_STATE)
{
	struct buf buf = { 0 };

	buf_add_text(&buf, "a");
	buf_add(&buf, "", SIZE_MAX);
	buf_printf(&buf, "b");
	assert_true(buf.failed);
	assert_string_equal(buf_text(&buf), "a");
	buf_clear(&buf);
	buf_add_text(&buf, "c");
	assert_string_equal(buf_text(&buf), "c");
	buf_free(&buf);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_stop_at_their_limit),
		cmocka_unit_test(lists_are_split_outside_quotes_and_brackets),
		cmocka_unit_test(parameters_are_found_by_their_whole_name),
		cmocka_unit_test(a_copy_that_does_not_fit_says_so),
		cmocka_unit_test(a_buffer_grows_across_every_boundary),
		cmocka_unit_test(a_failed_buffer_takes_nothing_until_cleared),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
