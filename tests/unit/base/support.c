#include "tests/unit/base/support.h"

#include <string.h>

void assert_str(struct str s, const char *expected)
{
	if (!str_equal(s, expected))
		fail_msg("got \"%.*s\", expected \"%s\"", STR_ARG(s), expected);
}

void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" lacks \"%s\"", text, part);
}
