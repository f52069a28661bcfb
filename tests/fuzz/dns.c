/* What a name server may send back. */
#include <string.h>

#include "pcscf/base/util.h"
#include "pcscf/sip/resolver/records.h"
#include "tests/fuzz/fuzz.h"

void fuzz_start(void)
{
}

static void check(const struct answer *answer)
{
	REQUIRE(answer->count <= RECORDS_MAX);
	REQUIRE(!answer->failed || (answer->problem && !answer->count));
	for (size_t i = 0; i < answer->count; i++) {
		const struct record *record = &answer->records[i];

		REQUIRE(i == 0 || answer->records[i - 1].priority <= record->priority);
		REQUIRE(memchr(record->name, '\0', sizeof record->name));
	}
}

void fuzz_one(struct str input)
{
	static const ns_type types[] = { ns_t_a, ns_t_aaaa, ns_t_srv, ns_t_naptr };
	struct answer answer;

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		answer_read(&answer, types[i], input);
		check(&answer);
	}
}
