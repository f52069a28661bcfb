/* A view of text that someone else owns. It need not end in NUL, and may hold one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct str {
	const char *p;
	size_t len;
};

/* The two arguments of "%.*s". */
#define STR_ARG(s) (int)(s).len, (s).p ? (s).p : ""

/* NULL gives the empty view. */
static inline struct str str_of(const char *text)
{
	return (struct str){ text, text ? strlen(text) : 0 };
}

static inline struct str str_skip(struct str s, size_t count)
{
	if (count > s.len)
		count = s.len;
	return count ? (struct str){ s.p + count, s.len - count } : s;
}

/* Without the blanks, tabs and line ends at both ends. */
struct str str_trim(struct str s);
/* Without a pair of double quotes around it; escapes stay. */
struct str str_unquote(struct str s);

bool str_equal(struct str s, const char *text);
bool str_equal_nocase(struct str s, const char *text);
bool str_starts_nocase(struct str s, const char *prefix);
bool str_contains_nocase(struct str s, const char *text);
/* False for the empty view. */
bool str_is_digits(struct str s);
/* Decimal digits alone. -EINVAL, or -ERANGE above max. */
int str_to_number(struct str s, uint64_t max, uint64_t *number);

/* Takes from rest what stands before the first separator, or all of it; the separator goes too. */
struct str str_cut(struct str *rest, char separator);

/*
 * Takes the next item of a list from rest, trimmed; empty items are passed over. A separator
 * within "quotes" or <brackets> does not count.
 */
bool str_next_item(struct str *rest, char separator, struct str *item);

/* Finds name, in any case, in "a=1; b; c="x;y"". The value is unquoted; value may be NULL. */
bool str_param(struct str params, const char *name, struct str *value);

/* Copies what fits, always with a NUL. False if something did not fit. */
bool str_copy(char *to, size_t size, struct str s);
/* A copy for free(), or NULL. */
char *str_dup(struct str s);
