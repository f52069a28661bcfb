#include "tests/fuzz/fuzz.h"

#include <sanitizer/common_interface_defs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	fuzz_start();
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_one((struct str){ (const char *)data, size });
	return 0;
}

/* Through the sanitizer, which still reports when libFuzzer has closed stderr. */
void fuzz_fail(const char *condition, const char *file, int line)
{
	char text[512];

	snprintf(text, sizeof text, "%s:%d: required: %s", file, line, condition);
	__sanitizer_report_error_summary(text);
	abort();
}

bool same_bytes(struct str a, struct str b)
{
	return a.len == b.len && (!a.len || memcmp(a.p, b.p, a.len) == 0);
}

bool is_within(struct str part, struct str whole)
{
	return !part.len || (part.p >= whole.p && part.p + part.len <= whole.p + whole.len);
}
