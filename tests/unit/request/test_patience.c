#include "pcscf/request/patience.h"

#include "pcscf/base/util.h"
#include "tests/unit/unit.h"

static void a_server_gets_the_time_that_its_situation_allows(NO_STATE)
{
	static const struct {
		struct situation situation;
		struct patience patience;
	} cases[] = {
		{ { SENDING_INVITE, .emergency = true }, { 2000, 8000 } },
		{ { SENDING_INVITE, .emergency = true, .last = true }, { 8000, 0 } },
		{ { SENDING_INVITE, .emergency = true, .last = true, .elapsed_ms = 2000 },
		  { 6000, 0 } },
		{ { SENDING_INVITE, .emergency = true, .last = true, .elapsed_ms = 9000 },
		  { 2000, 0 } },
		{ { SENDING_INVITE, .emergency = true, .rounds = 1 }, { 4000, 10000 } },
		{ { SENDING_OTHER, .emergency = true }, { 5500, 0 } },
		{ { SENDING_OTHER, .emergency = true, .last = true, .elapsed_ms = 5500 },
		  { 5500, 0 } },
		{ { SENDING_INVITE, .last = false }, { 2000, 0 } },
		{ { SENDING_REGISTER, .last = false }, { 2000, 0 } },
		{ { SENDING_REGISTER, .last = true, .elapsed_ms = 2000 }, { 8000, 0 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct situation situation = cases[i].situation;

		situation.timeout_ms = 2000;
		situation.progress_ms = 6000;
		assert_int_equal(patience_for(&situation).silence_ms, cases[i].patience.silence_ms);
		assert_int_equal(patience_for(&situation).progress_ms,
				 cases[i].patience.progress_ms);
	}
}

static void the_last_round_begins_while_the_phone_still_waits(NO_STATE)
{
	struct situation situation = { .emergency = true, .timeout_ms = 32000 };
	unsigned pause_ms;

	assert_int_equal(patience_pause_ms(&situation), 250);
	for (; (pause_ms = patience_pause_ms(&situation)); situation.rounds++) {
		assert_in_range(pause_ms, 250, 1000);
		situation.elapsed_ms += pause_ms;
	}
	assert_int_equal(situation.elapsed_ms, 7750);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_server_gets_the_time_that_its_situation_allows),
		cmocka_unit_test(the_last_round_begins_while_the_phone_still_waits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
