/*
 * Reads a table as spreadsheets and people save it: separated by commas, semicolons, tabs or what a
 * first line "sep=" names, with titles above the header, blank rows and rows that begin with #. The
 * header names the columns in any order; their case, blanks and punctuation do not count.
 */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/base/str.h"

enum {
	CSV_MAX_COLUMNS = 16
};

struct csv_column {
	const char *name;
	bool required;          /* the header must have it, and each row a value for it */
	const char *aliases[4]; /* other names for it */
};

/* Valid during the handler's call. */
struct csv_row {
	unsigned line;
	/* In the order of the format's columns; trimmed; empty if the file has no such column. */
	struct str cells[CSV_MAX_COLUMNS];
};

/* An error ends the reading, and gets "file:line: " before it. */
typedef int csv_handler(void *arg, const struct csv_row *row, struct error *err);

struct csv_format {
	const struct csv_column *columns; /* ends with one that has no name */
	csv_handler *handler;
};

/* Columns that the format does not name are passed over, unless they look like a misspelling. */
int csv_load(const struct csv_format *format, void *arg, const char *path, struct error *err);
/* The same for a file's bytes. The path serves for errors. */
int csv_read(const struct csv_format *format, void *arg, const char *path, struct str bytes,
	     struct error *err);
