#include "tools/ctl/sheet.h"

#include <ctype.h>
#include <string.h>

#include "tools/ctl/shown.h"

enum {
	GAP = 2,
	MAX_WIDTH = 72 /* a longer cell pushes its own row along, and no other */
};

static void add_cell(struct sheet *sheet, size_t column, const char *key, const json_t *value)
{
	size_t at = sheet->text.len;
	size_t width = 0;

	buf_add(&sheet->text, &width, sizeof width);
	width = show_value(&sheet->text, key, value);
	if (width == 0)
		width = text_escape(&sheet->text, str_of("-"));
	buf_add_char(&sheet->text, '\0');
	if (!sheet->text.failed)
		memcpy(sheet->text.data + at, &width, sizeof width);
	if (width > sheet->widths[column] && width <= MAX_WIDTH)
		sheet->widths[column] = width;
}

static bool starts_formula(const char *text)
{
	text += strspn(text, " \"");
	return *text && strchr("=+-@", *text);
}

/*
 * An apostrophe makes a spreadsheet take what looks like a formula for text. Where the semicolon
 * is the separator, a cell can also begin after each of those.
 */
static void add_csv_text(struct buf *out, const char *text)
{
	bool quoted = strpbrk(text, "\",; ") != NULL;

	buf_add_text(out, quoted ? "\"" : "");
	for (const char *p = text; *p; p++) {
		if ((p == text || p[-1] == ';') && starts_formula(p))
			buf_add_char(out, '\'');
		if (*p == '"')
			buf_add_char(out, '"');
		buf_add_char(out, *p);
	}
	buf_add_text(out, quoted ? "\"" : "");
}

static void add_csv_row(struct sheet *sheet, const json_t *record)
{
	struct buf cell = { 0 };

	for (const char *const *key = sheet->columns; *key; key++) {
		buf_clear(&cell);
		if (record)
			show_value(&cell, *key, json_object_get(record, *key));
		add_csv_text(&sheet->text, record ? buf_text(&cell) : *key);
		buf_add_text(&sheet->text, key[1] ? "," : "\r\n");
		sheet->text.failed |= cell.failed;
	}
	buf_free(&cell);
}

void sheet_add(struct sheet *sheet, const json_t *record)
{
	switch (sheet->format) {
	case FORMAT_TABLE:
		for (size_t i = 0; sheet->columns[i]; i++)
			add_cell(sheet, i, sheet->columns[i],
				 json_object_get(record, sheet->columns[i]));
		break;
	case FORMAT_JSON:
		buf_add_text(&sheet->text, sheet->rows ? ",\n  " : "[\n  ");
		show_json(&sheet->text, record);
		break;
	case FORMAT_CSV:
		if (sheet->rows == 0)
			add_csv_row(sheet, NULL);
		add_csv_row(sheet, record);
		break;
	}
	sheet->rows++;
}

static void end_cell(const struct sheet *sheet, size_t column, size_t width, struct buf *out)
{
	size_t room = sheet->widths[column] > width ? sheet->widths[column] - width : 0;

	if (sheet->columns[column + 1])
		buf_printf(out, "%*s", (int)(room + GAP), "");
	else
		buf_add_char(out, '\n');
}

static void lay_out_heading(struct sheet *sheet, struct buf *out)
{
	buf_add_str(out, str_of(sheet->indent));
	for (size_t i = 0; sheet->columns[i]; i++) {
		size_t start = out->len;
		size_t width = text_escape(out, str_of(sheet->columns[i]));

		for (; start < out->len; start++)
			out->data[start] = (char)toupper((unsigned char)out->data[start]);
		if (width > sheet->widths[i])
			sheet->widths[i] = width;
		end_cell(sheet, i, width, out);
	}
}

static void lay_out_table(struct sheet *sheet, struct buf *out)
{
	const char *cell = sheet->text.data;

	out->failed |= sheet->text.failed;
	lay_out_heading(sheet, out);
	for (size_t row = 0; row < sheet->rows && !out->failed; row++) {
		buf_add_str(out, str_of(sheet->indent));
		for (size_t i = 0; sheet->columns[i]; i++) {
			size_t width;

			memcpy(&width, cell, sizeof width);
			cell += sizeof width;
			buf_add_text(out, cell);
			cell += strlen(cell) + 1;
			end_cell(sheet, i, width, out);
		}
	}
}

void sheet_finish(struct sheet *sheet, struct buf *out)
{
	if (sheet->format == FORMAT_JSON)
		buf_add_text(&sheet->text, sheet->rows ? "\n]\n" : "[]\n");
	if (sheet->format == FORMAT_CSV && sheet->rows == 0)
		add_csv_row(sheet, NULL);

	if (sheet->format == FORMAT_TABLE) {
		lay_out_table(sheet, out);
	} else {
		buf_free(out);
		*out = sheet->text;
		sheet->text = (struct buf){ 0 };
	}
	sheet_clear(sheet);
}

void sheet_clear(struct sheet *sheet)
{
	buf_free(&sheet->text);
	*sheet = (struct sheet){ sheet->format, sheet->columns, .indent = sheet->indent };
}
