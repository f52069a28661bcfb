/* The cause of a failure, in words for the person who must mend it. */
#pragma once

#include "pcscf/base/util.h"

struct error {
	char text[1024];
};

/* Sets the text and returns code, a negative errno: return error_set(err, -EINVAL, ...). */
int error_set(struct error *err, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* Puts context, such as "file:line: ", before the text, and returns code. */
int error_prefix(struct error *err, int code, const char *format, ...) PRINTF_LIKE(3, 4);
