#include "pcscf/base/walk.h"
#include "tests/unit/unit.h"

static void a_walk_passes_over_the_member_that_leaves(NO_STATE)
{
	struct walk *walks = NULL;
	struct walk at_it, elsewhere;
	int members[3];

	walk_start(&at_it, &walks, &members[1]);
	walk_start(&elsewhere, &walks, &members[0]);
	walks_pass_over(walks, &members[1], &members[2]);
	assert_ptr_equal(at_it.ahead, &members[2]);
	assert_ptr_equal(elsewhere.ahead, &members[0]);
	walk_stop(&at_it);
	walk_stop(&elsewhere);
	assert_null(walks);
}

static void a_walk_outlives_its_list(NO_STATE)
{
	struct walk **walks = test_calloc(1, sizeof(struct walk *));
	struct walk walk;
	int member;

	walk_start(&walk, walks, &member);
	walks_end(*walks);
	test_free(walks);
	assert_null(walk.ahead);
	walk_stop(&walk);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_walk_passes_over_the_member_that_leaves),
		cmocka_unit_test(a_walk_outlives_its_list),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
