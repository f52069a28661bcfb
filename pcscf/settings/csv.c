/*
 * To find the header, we try each of the first lines with each delimiter. The line that names the
 * format's columns best is the header, and any lines above it are titles.
 */
#include "pcscf/settings/csv.h"

#include <csv.h>
#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "pcscf/base/text.h"

enum {
	HEADER_WITHIN_LINES = 1000
};

/* One row, as libcsv hands it over. */
struct record {
	struct buf cells; /* each followed by a NUL */
	unsigned line;
	bool complete;
};

struct header {
	struct str text; /* from its line to the end of the file */
	unsigned line;
	char delimiter;
	size_t width;                     /* how many cells it has */
	size_t position[CSV_MAX_COLUMNS]; /* counted from 1; 0 for a column that it lacks */
	unsigned score;                   /* how well it names the format's columns */
};

struct table {
	const struct csv_format *format;
	void *arg;
	struct error *err;
	struct csv_parser parser;
	struct str rest;
	unsigned line; /* the last one taken from rest */
	struct record record;
};

static void on_cell(void *data, size_t len, void *arg)
{
	struct record *record = arg;
	struct str cell = text_trim((struct str){ data, len });

	/* The two ways to make a spreadsheet keep leading zeros: ="001" and '001. */
	if (str_starts_nocase(cell, "=\""))
		cell = str_unquote(str_skip(cell, 1));
	else if (str_starts_nocase(cell, "'"))
		cell = str_skip(cell, 1);
	buf_add_str(&record->cells, cell);
	buf_add_char(&record->cells, '\0');
}

static void on_row(UNUSED int terminator, void *arg)
{
	struct record *record = arg;

	record->complete = true;
}

static int is_space(unsigned char c)
{
	return c == ' ';
}

static void seek(struct table *table, struct str text, unsigned line, char delimiter)
{
	csv_fini(&table->parser, NULL, NULL, NULL);
	csv_set_delim(&table->parser, (unsigned char)delimiter);
	table->rest = text;
	table->line = line - 1;
}

/* Feeds libcsv line by line, since it does not count them. */
static int read_record(struct table *table)
{
	struct record *record = &table->record;

	buf_clear(&record->cells);
	record->line = table->line + 1;
	record->complete = false;
	while (table->rest.len && !record->complete) {
		struct str line = str_cut(&table->rest, '\n');

		table->line++;
		if (csv_parse(&table->parser, line.p, line.len, on_cell, on_row, record) !=
			    line.len ||
		    csv_parse(&table->parser, "\n", 1, on_cell, on_row, record) != 1 ||
		    record->cells.failed)
			return error_set(table->err, -ENOMEM, "out of memory");
	}
	if (!record->complete)
		return error_set(table->err, -EINVAL, "a quote is never closed; add the second \"");
	return 0;
}

static bool is_comment(struct str line)
{
	line = text_trim(line);
	return str_starts_nocase(line, "#") || str_starts_nocase(line, "\"#");
}

/* A name with only its letters and digits, in lower case, and without a remark in brackets. */
struct plain_name {
	char s[48];
};

static struct plain_name plain_name(struct str name)
{
	struct plain_name plain = { "" };
	size_t len = 0;

	for (size_t i = 0; i < name.len && len < sizeof plain.s - 1; i++) {
		if (str_starts_nocase(str_skip(name, i), " ("))
			break;
		if (isalnum((unsigned char)name.p[i]))
			plain.s[len++] = (char)tolower((unsigned char)name.p[i]);
	}
	return plain;
}

static bool names_column(const struct plain_name *name, const struct csv_column *column)
{
	bool found = strcmp(name->s, plain_name(str_of(column->name)).s) == 0;

	for (size_t i = 0; !found && i < ARRAY_SIZE(column->aliases) && column->aliases[i]; i++)
		found = strcmp(name->s, plain_name(str_of(column->aliases[i])).s) == 0;
	return found;
}

/* Reads the record as a header. Gives the name of a column that it has twice, or NULL. */
static const char *map_columns(const struct table *table, struct header *header)
{
	const struct csv_column *columns = table->format->columns;
	const char *twice = NULL;

	memset(header->position, 0, sizeof header->position);
	header->width = 0;
	header->score = 0;
	for (struct str cells = buf_str(&table->record.cells); cells.len;) {
		struct plain_name name = plain_name(str_cut(&cells, '\0'));

		header->width++;
		for (size_t c = 0; columns[c].name; c++) {
			if (!names_column(&name, &columns[c]))
				continue;
			if (header->position[c])
				twice = columns[c].name;
			else
				header->score += 2;
			header->position[c] = header->width;
		}
	}
	return twice;
}

/* The delimiters to try: the one of a first line "sep=;", or all the usual ones. */
static struct str delimiters_of(struct str text)
{
	struct str first = str_unquote(str_cut(&text, '\n'));

	if (first.len > 4 && str_starts_nocase(first, "sep="))
		return (struct str){ first.p + 4, 1 };
	return str_of(",;\t|");
}

/* Each line is tried alone, so that a stray quote in a title does no harm. */
static struct header find_header(struct table *table, struct str text)
{
	struct str delimiters = delimiters_of(text);
	struct header best = { .line = 1 };

	for (unsigned number = 1; text.len && number <= HEADER_WITHIN_LINES; number++) {
		struct header header = { .text = text, .line = number };
		struct str line = str_cut(&text, '\n');

		for (size_t i = 0; i < delimiters.len; i++) {
			header.delimiter = delimiters.p[i];
			seek(table, line, number, header.delimiter);
			if (read_record(table))
				continue;
			map_columns(table, &header);
			/* A comment is the header only if no plain line does as well. */
			header.score -= header.score && is_comment(line);
			if (header.score > best.score)
				best = header;
		}
	}
	return best;
}

static int no_header(const struct table *table)
{
	struct buf names = { 0 };

	for (const struct csv_column *column = table->format->columns; column->name; column++)
		buf_printf(&names, "%s%s", names.len ? "," : "", column->name);
	error_set(table->err, -EINVAL, "no row names the columns; begin the file with the line %s",
		  buf_text(&names));
	buf_free(&names);
	return -EINVAL;
}

static bool is_mapped(const struct header *header, size_t position)
{
	for (size_t c = 0; c < CSV_MAX_COLUMNS; c++)
		if (header->position[c] == position)
			return true;
	return false;
}

/* A column that the header lacks must be optional, and not merely misspelled. */
static int check_absent(const struct table *table, const struct header *header,
			const struct csv_column *column)
{
	struct str cells = buf_str(&table->record.cells);

	for (size_t position = 1; cells.len; position++) {
		struct spelling spelling = { .word = str_cut(&cells, '\0') };

		spelling_offer(&spelling, column->name);
		if (spelling.nearest && !is_mapped(header, position))
			return error_set(table->err, -EINVAL, "unknown column %s; did you mean %s?",
					 text_shown(spelling.word).s, column->name);
	}
	if (column->required)
		return error_set(table->err, -EINVAL, "the header has no column %s; add it",
				 column->name);
	return 0;
}

static int adopt_header(const struct table *table, struct header *header)
{
	const struct csv_column *columns = table->format->columns;
	const char *twice = map_columns(table, header);
	int rc = 0;

	if (twice)
		return error_set(table->err, -EINVAL, "two columns stand for %s; remove one",
				 twice);
	for (size_t c = 0; columns[c].name && !rc; c++)
		if (!header->position[c])
			rc = check_absent(table, header, &columns[c]);
	return rc;
}

static int read_row(const struct table *table, const struct header *header)
{
	const struct csv_column *columns = table->format->columns;
	struct csv_row row = { .line = table->record.line };
	struct str cells = buf_str(&table->record.cells);
	bool blank = true;

	for (size_t position = 1; cells.len; position++) {
		struct str cell = str_cut(&cells, '\0');

		if (cell.len && position > header->width)
			return error_set(
				table->err, -EINVAL,
				"%s stands beyond the header's %zu columns; put quotes around "
				"a value that holds the separator",
				text_shown(cell).s, header->width);
		blank &= !cell.len;
		for (size_t c = 0; columns[c].name; c++)
			if (header->position[c] == position)
				row.cells[c] = cell;
	}
	if (blank)
		return 0;
	for (size_t c = 0; columns[c].name; c++)
		if (columns[c].required && !row.cells[c].len)
			return error_set(table->err, -EINVAL,
					 "the row has no %s; fill it in, or begin the row with #",
					 columns[c].name);
	return table->format->handler(table->arg, &row, table->err);
}

/*
 * A table that was joined from several files has several headers. Each governs the rows below it.
 */
static int read_rows(struct table *table, struct header *header)
{
	int rc;

	seek(table, header->text, header->line, header->delimiter);
	rc = read_record(table);
	if (!rc)
		rc = adopt_header(table, header);
	while (!rc && table->rest.len) {
		struct str after = table->rest;
		struct header again = *header;

		if (is_comment(str_cut(&after, '\n'))) {
			seek(table, after, table->line + 2, header->delimiter);
			continue;
		}
		rc = read_record(table);
		if (rc)
			break;
		map_columns(table, &again);
		rc = again.score >= header->score ? adopt_header(table, header)
						  : read_row(table, header);
	}
	return rc;
}

static int read_table(struct table *table, const char *path, struct str text)
{
	struct header header;
	int rc;

	csv_init(&table->parser, CSV_REPALL_NL);
	csv_set_space_func(&table->parser, is_space);
	header = find_header(table, text);
	table->record.line = header.line;
	rc = header.score ? read_rows(table, &header) : no_header(table);
	csv_free(&table->parser);
	buf_free(&table->record.cells);
	return rc ? error_prefix(table->err, rc, "%s:%u: ", path, table->record.line) : 0;
}

int csv_load(const struct csv_format *format, void *arg, const char *path, struct error *err)
{
	struct table table = { .format = format, .arg = arg, .err = err };
	struct buf text = { 0 };
	int rc = text_load(&text, path, err);

	if (!rc)
		rc = read_table(&table, path, buf_str(&text));
	buf_free(&text);
	return rc;
}

int csv_read(const struct csv_format *format, void *arg, const char *path, struct str bytes,
	     struct error *err)
{
	struct table table = { .format = format, .arg = arg, .err = err };
	struct buf text = { 0 };
	int rc = text_decode(&text, bytes, err);

	rc = rc ? error_prefix(err, rc, "%s: ", path) : read_table(&table, path, buf_str(&text));
	buf_free(&text);
	return rc;
}
