/* cmocka, with the headers that it expects before it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* The parameter list of a test that has no fixture. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): a declaration, not an expression */
#define NO_STATE void **state __attribute__((unused))
