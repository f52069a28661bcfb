#include "db/query.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "db/schema.h"
#include "db/steady.h"
#include "db/table.h"

enum {
	PATIENCE_MS = 2000 /* a daemon that starts or stops has the file to itself for a moment */
};

static const char attempts_wanted[] =
	"WHERE number IN (SELECT number FROM attempts WHERE"
	" (?1 IS NULL OR ?1 IN (imsi, claimed_imsi)) AND"
	" (?2 IS NULL OR ?2 IN (substr(imeisv, 1, 14),"
	"                       substr(replace(claimed_imei, '-', ''), 1, 14))) AND"
	" (?3 IS NULL OR msisdn = ?3) AND (?4 IS NULL OR ue_address = ?4) AND"
	" (?5 IS NULL OR call_id = ?5 OR"
	"  (length(CAST(call_id AS BLOB)) > 500 AND"
	"   call_id = substr(?5, 1, length(call_id)))) AND"
	" (?6 IS NULL OR verdict = ?6) AND (?7 IS NULL OR reason = ?7) AND"
	" time_ms >= ?8 AND time_ms < ?9 ORDER BY number DESC LIMIT ?10) ORDER BY time_ms, number";

/* An empty file, which a daemon has only just made, gives -ENODATA. */
static int open_as(sqlite3 **sql, const char *path, enum sql_access access, struct db_error *err)
{
	int64_t version = 0;
	int rc;

	sqlite3_close(*sql);
	rc = db_sql_open(sql, path, access, err);
	if (rc)
		return rc;
	sqlite3_busy_timeout(*sql, PATIENCE_MS);
	rc = db_schema_identify(*sql, &db_schema_current, &version, err);
	return rc == 0 && version == 0 ? -ENODATA : rc;
}

static int open_reader(sqlite3 **sql, const char *path, struct db_error *err)
{
	int rc;

	if (access(path, R_OK) && errno == ENOENT)
		return db_fail(err, -ENOENT, "there is no database yet; the daemon makes it");
	if (access(path, R_OK))
		return db_fail(err, -errno, "cannot read the database: %s", strerror(errno));
	rc = open_as(sql, path, SQL_READ, err);
	return rc == -EAGAIN || rc == -EIO ? open_as(sql, path, SQL_READ_UNLOCKED, err) : rc;
}

static int read_bindings(sqlite3 *sql, const struct table_reader *reader, struct db_error *err)
{
	struct steady clock;
	sqlite3_stmt *select;
	int rc;

	db_steady_init(&clock);
	rc = db_steady_load(&clock, sql, err);
	if (rc == 0)
		rc = db_table_prepare_select(sql, TABLE_BINDINGS,
					     "WHERE steady_expires_at > ? ORDER BY id", &select,
					     err);
	if (rc)
		return rc;
	sqlite3_bind_int64(select, 1, clock_wall_ms() - clock.shift_ms);
	return db_table_read(select, reader, clock.shift_ms, err);
}

int db_query_bindings(const char *path, db_binding_handler *handler, void *arg,
		      struct db_error *err)
{
	const struct table_reader reader = { TABLE_BINDINGS, .binding = handler, .arg = arg };
	sqlite3 *sql = NULL;
	int rc = open_reader(&sql, path, err);

	if (rc == 0)
		rc = read_bindings(sql, &reader, err);
	sqlite3_close(sql);
	return rc == -ENODATA ? 0 : rc;
}

static void bind_filter(sqlite3_stmt *select, const struct db_filter *filter)
{
	const char *const texts[] = { filter->imsi,    filter->imei,    filter->msisdn,
				      filter->address, filter->call_id, filter->verdict,
				      filter->reason };
	int at = 1;

	for (size_t i = 0; i < sizeof texts / sizeof texts[0]; i++)
		sqlite3_bind_text(select, at++, texts[i], -1, SQLITE_STATIC);
	sqlite3_bind_int64(select, at++, filter->since ? filter->since : INT64_MIN);
	sqlite3_bind_int64(select, at++, filter->until ? filter->until : INT64_MAX);
	sqlite3_bind_int64(select, at, filter->limit ? filter->limit : -1);
}

int db_query_attempts(const char *path, const struct db_filter *filter, db_attempt_handler *handler,
		      void *arg, struct db_error *err)
{
	const struct table_reader reader = { TABLE_ATTEMPTS, .attempt = handler, .arg = arg };
	sqlite3_stmt *select;
	sqlite3 *sql = NULL;
	int rc = open_reader(&sql, path, err);

	if (rc == 0)
		rc = db_table_prepare_select(sql, TABLE_ATTEMPTS, attempts_wanted, &select, err);
	if (rc == 0) {
		bind_filter(select, filter);
		rc = db_table_read(select, &reader, 0, err);
	}
	sqlite3_close(sql);
	return rc == -ENODATA ? 0 : rc;
}
