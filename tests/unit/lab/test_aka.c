#include "tests/unit/unit.h"

#include <errno.h>
#include <string.h>

#include "tools/lab/common/aka.h"

static const struct aka_secret secret = { .k = { true, { 1, 2, 3 } }, .op = { true, { 4, 5, 6 } } };

static void sim_agrees_with_each_challenge_and_no_res_has_a_zero(NO_STATE)
{
	struct aka_vector sent, answered;
	uint64_t sqn = 0;

	for (int i = 0; i < 500; i++) {
		uint64_t before = sqn;

		assert_int_equal(aka_challenge(&sent, &secret, &sqn), 0);
		assert_true(sqn > before);
		assert_null(memchr(sent.res, 0, sizeof sent.res));
		assert_int_equal(aka_answer(&answered, &secret, str_of(sent.nonce)), 0);
		assert_memory_equal(answered.res, sent.res, sizeof sent.res);
		assert_memory_equal(answered.ck, sent.ck, sizeof sent.ck);
		assert_memory_equal(answered.ik, sent.ik, sizeof sent.ik);
	}
}

static void short_nonce_and_forged_auts_are_refused(NO_STATE)
{
	struct aka_vector vector;
	uint64_t sqn = 0;

	assert_int_equal(aka_answer(&vector, &secret, str_of("c2hvcnQ=")), -EBADMSG);
	assert_int_equal(aka_challenge(&vector, &secret, &sqn), 0);
	assert_int_equal(aka_resynchronise(&secret, str_of(vector.nonce),
					   str_of("AAAAAAAAAAAAAAAAAAA="), &sqn),
			 -EACCES);
}

static void keys_are_read_as_people_write_them(NO_STATE)
{
	struct aka_key key;

	assert_int_equal(aka_key_parse(&key, str_of("0x00010203 04050607 08090A0B 0c0d0e0f")), 0);
	assert_int_equal(key.bytes[10], 10);
	assert_int_equal(aka_key_parse(&key, str_of("000102030405060708090a0b0c0d0e")), -EINVAL);
	assert_int_equal(aka_key_parse(&key, str_of("000102030405060708090a0b0c0d0e0f00")),
			 -EINVAL);
	assert_int_equal(aka_key_parse(&key, str_of("000102030405060708090a0b0c0d0e0g")), -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sim_agrees_with_each_challenge_and_no_res_has_a_zero),
		cmocka_unit_test(short_nonce_and_forged_auts_are_refused),
		cmocka_unit_test(keys_are_read_as_people_write_them),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
