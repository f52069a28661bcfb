#include "db/steady.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	SMALLEST_STEP_MS = 250,
	READING_MS = 20, /* a reading that took longer was interrupted */
	READING_TRIES = 5,
};

/* When the machine booted, by the wall clock. The result changes only if that clock is stepped. */
static int64_t measure_boot_at(void)
{
	for (int tries = 1;; tries++) {
		int64_t before = clock_boot_ms();
		int64_t wall = clock_wall_ms();

		if (clock_boot_ms() - before < READING_MS || tries == READING_TRIES)
			return wall - before;
	}
}

/* Appends the file's words. */
static void add_file(char *text, size_t size, const char *path)
{
	FILE *file = fopen(path, "re");
	char word[40];

	while (file && fscanf(file, "%39s", word) == 1) {
		size_t len = strlen(text);

		snprintf(text + len, size - len, "%s%s", len ? " " : "", word);
	}
	if (file)
		fclose(file);
}

void db_steady_init(struct steady *steady)
{
	*steady = (struct steady){ .boot_at_ms = measure_boot_at() };
	add_file(steady->boot, sizeof steady->boot, "/proc/sys/kernel/random/boot_id");
	/* A container can have its own idea of how long the machine has run. */
	if (steady->boot[0])
		add_file(steady->boot, sizeof steady->boot, "/proc/self/timens_offsets");
}

int64_t db_steady_follow(struct steady *steady)
{
	int64_t step = measure_boot_at() - steady->boot_at_ms;

	if (llabs(step) < SMALLEST_STEP_MS)
		return 0;
	steady->boot_at_ms += step;
	steady->shift_ms += step;
	return step;
}

static void adopt_row(struct steady *steady, sqlite3_stmt *row)
{
	const char *boot = (const char *)sqlite3_column_text(row, 0);

	steady->shift_ms = sqlite3_column_int64(row, 2);
	if (boot && *boot && strcmp(boot, steady->boot) == 0)
		steady->boot_at_ms = sqlite3_column_int64(row, 1);
	db_steady_follow(steady);
}

int db_steady_load(struct steady *steady, sqlite3 *sql, struct db_error *err)
{
	sqlite3_stmt *row;
	int rc = db_sql_prepare(sql, "SELECT boot, boot_at_ms, shift_ms FROM clock", &row, err);

	if (rc)
		return rc;
	switch (sqlite3_step(row)) {
	case SQLITE_ROW:
		adopt_row(steady, row);
		break;
	case SQLITE_DONE:
		rc = db_fail(err, -EBADMSG, "the database is corrupt (its clock table is empty)");
		break;
	default:
		rc = db_sql_failure(sql, err);
	}
	sqlite3_finalize(row);
	return rc;
}

int db_steady_save(const struct steady *steady, sqlite3 *sql, struct db_error *err)
{
	sqlite3_stmt *update;
	int rc = db_sql_prepare(sql, "REPLACE INTO clock VALUES (1, ?, ?, ?)", &update, err);

	if (rc)
		return rc;
	sqlite3_bind_text(update, 1, steady->boot, -1, SQLITE_STATIC);
	sqlite3_bind_int64(update, 2, steady->boot_at_ms);
	sqlite3_bind_int64(update, 3, steady->shift_ms);
	rc = db_sql_finish(update, err);
	sqlite3_finalize(update);
	return rc;
}
