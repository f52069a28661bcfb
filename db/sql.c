#include "db/sql.h"

#include <errno.h>
#include <string.h>

enum {
	/*
	 * Long enough for another program's ordinary write, and short enough for a waiting
	 * REGISTER.
	 */
	LOCK_PATIENCE_MS = 250
};

int db_sql_failure(sqlite3 *sql, struct db_error *err)
{
	int cause = sqlite3_system_errno(sql);

	switch (sqlite3_errcode(sql)) {
	case SQLITE_BUSY:
	case SQLITE_LOCKED:
		return db_fail(err, -EAGAIN, "the database is locked by another program");
	case SQLITE_CORRUPT:
	case SQLITE_NOTADB:
	case SQLITE_ERROR: /* our statements are valid, so the header or schema is damaged */
		return db_fail(err, -EBADMSG, "the database is corrupt (%s)", sqlite3_errmsg(sql));
	case SQLITE_FULL:
		return db_fail(err, -ENOSPC, "the disk is full");
	case SQLITE_IOERR:
	case SQLITE_CANTOPEN:
		if (cause)
			return db_fail(err, -EIO, "%s (%s)", sqlite3_errmsg(sql), strerror(cause));
		break;
	default:
		break;
	}
	return db_fail(err, -EIO, "%s", sqlite3_errmsg(sql));
}

int db_sql_open(sqlite3 **sql, const char *path, enum sql_access access, struct db_error *err)
{
	int flags = access == SQL_WRITE ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY;

	if (sqlite3_open_v2(path, sql, flags | SQLITE_OPEN_NOMUTEX,
			    access == SQL_READ_UNLOCKED ? "unix-none" : NULL))
		return db_sql_failure(*sql, err);
	sqlite3_busy_timeout(*sql, LOCK_PATIENCE_MS);
	if (access != SQL_WRITE)
		sqlite3_db_config(*sql, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	/* In this mode the WAL's index is built in memory. */
	return access == SQL_READ_UNLOCKED
		       ? db_sql_run(*sql, "PRAGMA locking_mode = EXCLUSIVE", err)
		       : 0;
}

int db_sql_run(sqlite3 *sql, const char *text, struct db_error *err)
{
	return sqlite3_exec(sql, text, NULL, NULL, NULL) ? db_sql_failure(sql, err) : 0;
}

int db_sql_prepare(sqlite3 *sql, const char *text, sqlite3_stmt **statement, struct db_error *err)
{
	return sqlite3_prepare_v2(sql, text, -1, statement, NULL) ? db_sql_failure(sql, err) : 0;
}

int db_sql_finish(sqlite3_stmt *statement, struct db_error *err)
{
	int rc = 0;

	if (sqlite3_step(statement) != SQLITE_DONE)
		rc = db_sql_failure(sqlite3_db_handle(statement), err);
	sqlite3_reset(statement);
	return rc;
}

int db_sql_number(sqlite3 *sql, const char *text, int64_t *number, struct db_error *err)
{
	sqlite3_stmt *statement;
	int rc = db_sql_prepare(sql, text, &statement, err);

	if (rc)
		return rc;
	if (sqlite3_step(statement) == SQLITE_ROW)
		*number = sqlite3_column_int64(statement, 0);
	else
		rc = db_sql_failure(sql, err);
	sqlite3_finalize(statement);
	return rc;
}
