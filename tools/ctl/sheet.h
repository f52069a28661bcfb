/*
 * A list of records as an aligned table, as JSON or as CSV. It is gathered whole, so that a pager
 * holds up neither the daemon nor the database, and a failure prints no half of a list.
 */
#pragma once

#include <jansson.h>

#include "pcscf/base/buf.h"

enum format {
	FORMAT_TABLE,
	FORMAT_JSON,
	FORMAT_CSV
};

enum {
	SHEET_MAX_COLUMNS = 32
};

/* Set the first three, and zero the rest. */
struct sheet {
	enum format format;
	const char *const *columns; /* the members to show, ending with NULL; JSON has them all */
	const char *indent;         /* of a table; may be NULL */

	size_t rows;
	struct buf text; /* of a table: for each cell its width, and its text with a NUL */
	size_t widths[SHEET_MAX_COLUMNS];
};

void sheet_add(struct sheet *sheet, const json_t *record);
/* Fills out, which for JSON and CSV must be empty, and frees the sheet. */
void sheet_finish(struct sheet *sheet, struct buf *out);
void sheet_clear(struct sheet *sheet);
