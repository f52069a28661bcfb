#include "tests/unit/db/fixture.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "db/steady.h"

enum {
	PATIENCE_S = 60
};

static void on_event(void *arg, const struct db_event *event)
{
	struct fixture *f = arg;

	pthread_mutex_lock(&f->lock);
	f->counts[event->kind]++;
	f->last[event->kind] = *event;
	if (event->kind == DB_SETTLED)
		f->settled = event->sequence;
	pthread_cond_broadcast(&f->changed);
	pthread_mutex_unlock(&f->lock);
}

int fixture_setup(void **state)
{
	struct fixture *f = malloc(sizeof *f);

	if (!f)
		return -1;
	*state = f;
	*f = (struct fixture){
		.folder = "/tmp/pcscf-db-XXXXXX",
		.options = { f->path, .attempts = { 24 * HOUR_MS, 1000 }, on_event, f },
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.changed = PTHREAD_COND_INITIALIZER,
	};
	if (!mkdtemp(f->folder))
		return -1;
	snprintf(f->path, sizeof f->path, "%s/test.db", f->folder);
	return 0;
}

static int remove_entry(const char *path, const struct stat *file, int type, struct FTW *where)
{
	(void)file, (void)type, (void)where;
	return remove(path);
}

int fixture_teardown(void **state)
{
	struct fixture *f = *state;
	int rc;

	db_close(f->db);
	rc = nftw(f->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
	free(f);
	return rc;
}

void open_db(struct fixture *f)
{
	f->settled = 0;
	if (db_open(&f->db, &f->options, &f->err))
		fail_msg("%s", f->err.text);
}

void open_and_start(struct fixture *f)
{
	open_db(f);
	assert_int_equal(db_start(f->db), 0);
	await_settled(f, db_flush(f->db));
}

void close_db(struct fixture *f)
{
	db_close(f->db);
	f->db = NULL;
}

static struct db_event await(struct fixture *f, enum db_event_kind kind, uint64_t sequence)
{
	struct timespec deadline = { .tv_sec = time(NULL) + PATIENCE_S };
	struct db_event event;
	int rc = 0;

	pthread_mutex_lock(&f->lock);
	while (rc == 0 && (f->counts[kind] == 0 || f->settled < sequence))
		rc = pthread_cond_timedwait(&f->changed, &f->lock, &deadline);
	event = f->last[kind];
	pthread_mutex_unlock(&f->lock);
	assert_int_equal(rc, 0);
	return event;
}

void await_settled(struct fixture *f, uint64_t sequence)
{
	await(f, DB_SETTLED, sequence);
}

struct db_event await_event(struct fixture *f, enum db_event_kind kind)
{
	return await(f, kind, 0);
}

unsigned event_count(struct fixture *f, enum db_event_kind kind)
{
	unsigned count;

	pthread_mutex_lock(&f->lock);
	count = f->counts[kind];
	pthread_mutex_unlock(&f->lock);
	return count;
}

struct db_binding a_binding(int64_t id)
{
	return (struct db_binding){
		.id = id,
		.kind = "local-emergency",
		.ue_address = "192.0.2.10",
		.imsi = "001010000000001",
		.contact = "sip:192.0.2.10:5062;sos",
		.registered_at = clock_wall_ms(),
		.expires_at = clock_wall_ms() + HOUR_MS,
	};
}

uint64_t put_binding(struct fixture *f, int64_t id)
{
	struct db_binding binding = a_binding(id);

	return db_put_binding(f->db, &binding);
}

sqlite3 *shell_open(const struct fixture *f)
{
	sqlite3 *sql;

	assert_int_equal(sqlite3_open(f->path, &sql), SQLITE_OK);
	sqlite3_busy_timeout(sql, PATIENCE_S * 1000);
	return sql;
}

void shell_run(const struct fixture *f, const char *text)
{
	sqlite3 *sql = shell_open(f);

	if (sqlite3_exec(sql, text, NULL, NULL, NULL))
		fail_msg("%s", sqlite3_errmsg(sql));
	sqlite3_close(sql);
}

const char *shell_value(const struct fixture *f, const char *query)
{
	static char value[4096];
	sqlite3 *sql = shell_open(f);
	const unsigned char *text;
	sqlite3_stmt *row;

	if (sqlite3_prepare_v2(sql, query, -1, &row, NULL) || sqlite3_step(row) != SQLITE_ROW)
		fail_msg("%s: %s", query, sqlite3_errmsg(sql));
	text = sqlite3_column_text(row, 0);
	snprintf(value, sizeof value, "%s", text ? (const char *)text : "NULL");
	sqlite3_finalize(row);
	sqlite3_close(sql);
	return value;
}

char *read_file(const char *path, size_t *len)
{
	FILE *file = fopen(path, "rb");
	struct stat status;
	char *bytes;

	assert_non_null(file);
	assert_int_equal(stat(path, &status), 0);
	bytes = calloc(1, (size_t)status.st_size + 1);
	assert_non_null(bytes);
	*len = fread(bytes, 1, (size_t)status.st_size, file);
	fclose(file);
	return bytes;
}
