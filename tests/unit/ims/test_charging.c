#include "pcscf/ims/charging.h"

#include <errno.h>

#include "tests/unit/unit.h"

static void assert_written(const struct charging_vector *vector, const char *expected)
{
	struct buf out = { 0 };

	charging_vector_write(&out, vector);
	assert_string_equal(buf_text(&out), expected);
	buf_free(&out);
}

static void an_edit_keeps_the_other_parameters(NO_STATE)
{
	const char *value =
		"x=\"a;b\"; ICID-Value=\"p=\\\"q\";orig-ioi=a;orig-ioi=b;icid-generated-at=[::1];y";
	struct charging_vector vector;

	assert_int_equal(charging_vector_parse(&vector, str_of(value)), 0);
	assert_true(str_equal(vector.orig_ioi, "a"));
	vector.orig_ioi = str_of("");
	vector.term_ioi = str_of("Type 2 example.org");
	assert_written(&vector, "icid-value=\"p=\\\"q\";icid-generated-at=[::1];"
				"term-ioi=\"Type 2 example.org\";x=\"a;b\";y");
}

static void a_value_cannot_leave_its_quotes(NO_STATE)
{
	assert_written(&(struct charging_vector){ .icid = str_of("a\"\r\nVia: x\\") },
		       "icid-value=\"a\\\"  Via: x\\\\\"");
}

static void a_vector_needs_an_icid(NO_STATE)
{
	struct charging_vector vector;

	assert_int_equal(charging_vector_parse(&vector, str_of("orig-ioi=a")), -EINVAL);
	vector.icid = str_of("1");
	assert_written(&vector, "icid-value=1;orig-ioi=a");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_edit_keeps_the_other_parameters),
		cmocka_unit_test(a_value_cannot_leave_its_quotes),
		cmocka_unit_test(a_vector_needs_an_icid),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
