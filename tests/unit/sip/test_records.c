#include "pcscf/sip/resolver/records.h"

#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"

/* A response about a.test with that many records. \300\14 points to that name. */
#define RESPONSE(count) "\0\1\205\200\0\1\0" count "\0\0\0\0\1a\4test\0\0\1\0\1"
#define RECORD(type, ttl, length) "\300\14\0" type "\0\1\0\0\0" ttl "\0" length
#define BYTES_OF(text) ((struct str){ text, sizeof(text) - 1 })

/* clang-format off */
static const char services[] = RESPONSE("\4")
	RECORD("\5", "\7", "\2") "\300\14"
	RECORD("\41", "\74", "\12") "\0\11\0\2\23\304\1b\300\14"
	RECORD("\41", "\74", "\7") "\0\3\0\0\0\0\0"
	RECORD("\41", "\74", "\6") "\0\1\0\0\23\304";

static const char pointers[] = RESPONSE("\6")
	RECORD("\43", "\74", "\21") "\0\2\0\1\1S\7sip+d2t\0\300\14"
	RECORD("\43", "\74", "\22") "\0\1\0\11\1s\10SIPS+D2T\0\300\14"
	RECORD("\43", "\74", "\21") "\0\1\0\1\1s\7SIP+D2S\0\300\14"
	RECORD("\43", "\74", "\21") "\0\1\0\1\1u\7SIP+D2U\0\300\14"
	RECORD("\43", "\74", "\22") "\0\1\0\1\1s\7SIP+D2U\1!\300\14"
	RECORD("\43", "\74", "\21") "\0\1\0\1\1s\7SIP+D2U\77\300\14";

static const char addresses[] = RESPONSE("\3")
	RECORD("\1", "\74", "\3") "\300\0\2"
	RECORD("\1", "\74", "\4") "\0\0\0\0"
	RECORD("\1", "\74", "\4") "\300\0\2\1";
/* clang-format on */

static struct answer answer;

static void srv_records_come_by_priority_with_the_shortest_ttl(NO_STATE)
{
	answer_read(&answer, ns_t_srv, BYTES_OF(services));
	assert_int_equal(answer.count, 2);
	assert_int_equal(answer.ttl_s, 7);
	assert_string_equal(answer.records[0].name, "");
	assert_string_equal(answer.records[1].name, "b.a.test");
	assert_int_equal(answer.records[1].weight, 2);
	assert_int_equal(answer.records[1].address.port, 5060);
}

static void only_naptr_records_that_we_can_follow_are_kept(NO_STATE)
{
	answer_read(&answer, ns_t_naptr, BYTES_OF(pointers));
	assert_int_equal(answer.count, 2);
	assert_int_equal(answer.records[0].transport, TRANSPORT_TLS);
	assert_int_equal(answer.records[1].transport, TRANSPORT_TCP);
	assert_string_equal(answer.records[1].name, "a.test");
}

static void what_is_no_hosts_address_is_skipped(NO_STATE)
{
	answer_read(&answer, ns_t_a, BYTES_OF(addresses));
	assert_int_equal(answer.count, 1);
	assert_string_equal(addr_text(&answer.records[0].address).s, "192.0.2.1");
}

/* The copy has no spare byte, so that the sanitizer sees any read beyond it. */
static void a_response_that_is_cut_short_is_a_failure(NO_STATE)
{
	for (size_t len = 1; len < sizeof pointers - 1; len++) {
		char *copy = memcpy(malloc(len), pointers, len);

		answer_read(&answer, ns_t_naptr, (struct str){ copy, len });
		assert_true(answer.failed);
		assert_int_equal(answer.count, 0);
		free(copy);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(srv_records_come_by_priority_with_the_shortest_ttl),
		cmocka_unit_test(only_naptr_records_that_we_can_follow_are_kept),
		cmocka_unit_test(what_is_no_hosts_address_is_skipped),
		cmocka_unit_test(a_response_that_is_cut_short_is_a_failure),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
