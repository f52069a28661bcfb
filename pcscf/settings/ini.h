/*
 * The syntax of a settings file. Private to the settings reader. No INI library serves: the syntax
 * has headings with labels of any length, empty sections, and semicolons within values.
 */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/base/str.h"

/* One heading or pair. Its texts are valid only while the handler runs. */
struct ini_line {
	enum ini_kind {
		INI_HEADING, /* [name value] */
		INI_PAIR,    /* name = value */
		INI_BAD_HEADING,
		INI_BAD_PAIR /* for both bad kinds, value is the whole line */
	} kind;
	unsigned number;
	struct str name;
	struct str value;     /* with its continuation lines */
	struct str comment;   /* after the value, from its ; or # on */
	bool comment_touches; /* no blank stood before it */
};

typedef int ini_line_handler(void *arg, const struct ini_line *line);

/* Stops at the handler's first failure, and returns it. */
int ini_scan(struct str text, ini_line_handler *handler, void *arg);

/* Takes the next item of a comma-separated list from rest: trimmed, unquoted, not empty. */
bool ini_next_item(struct str *rest, struct str *item);
/* Without the straight or typographic quotes that enclose all of it. */
struct str ini_unquote(struct str value);
/* Whether an item opens a quote and does not close it. */
bool ini_quote_is_open(struct str item);
