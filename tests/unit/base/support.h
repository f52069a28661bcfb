/* What the tests of the base library share. */
#pragma once

#include "pcscf/base/str.h"
#include "pcscf/base/util.h"
#include "tests/unit/unit.h"

/* A literal that may hold NULs. */
#define BYTES(literal)                       \
	{                                    \
		literal, sizeof(literal) - 1 \
	}

void assert_str(struct str s, const char *expected);
void assert_contains(const char *text, const char *part);
