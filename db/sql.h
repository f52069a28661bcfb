/* SQLite's calls, with this library's errors. */
#pragma once

#include <sqlite3.h>
#include <stdint.h>

#include "db/error.h"

enum sql_access {
	SQL_WRITE,
	SQL_READ,
	/*
	 * A last resort, for a file that is locked or whose disk has no room for the WAL's index.
	 */
	SQL_READ_UNLOCKED
};

/* Never creates the file. The caller closes *sql, also after a failure. */
int db_sql_open(sqlite3 **sql, const char *path, enum sql_access access, struct db_error *err);

/* The connection's last error. */
int db_sql_failure(sqlite3 *sql, struct db_error *err);

int db_sql_run(sqlite3 *sql, const char *text, struct db_error *err);
int db_sql_prepare(sqlite3 *sql, const char *text, sqlite3_stmt **statement, struct db_error *err);
/* Runs a statement that gives no rows, and resets it. */
int db_sql_finish(sqlite3_stmt *statement, struct db_error *err);
/* The first value that a query gives. */
int db_sql_number(sqlite3 *sql, const char *text, int64_t *number, struct db_error *err);
