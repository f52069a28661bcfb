/*
 * Functions here return 0 or a negative errno, and say why in words. Four codes have a meaning:
 * -EPROTO for a newer or foreign file, -EBUSY for one that another daemon has, -EAGAIN for one
 * that is locked, and -EBADMSG for one that is corrupt.
 */
#pragma once

struct db_error {
	char text[512];
};

/* Sets the text and returns code. */
int db_fail(struct db_error *err, int code, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
