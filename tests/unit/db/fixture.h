/* A database in a folder of its own, and the events that it has given. */
#pragma once

#include <pthread.h>
#include <sqlite3.h>

#include "db/db.h"
#include "tests/unit/unit.h"

#define HOUR_MS INT64_C(3600000)

struct fixture {
	char folder[256];
	char path[300];
	struct db_options options;
	struct db *db;
	struct db_error err;

	pthread_mutex_t lock;
	pthread_cond_t changed;
	uint64_t settled;
	unsigned counts[DB_CLOCK_STEPPED + 1];
	struct db_event last[DB_CLOCK_STEPPED + 1];
};

int fixture_setup(void **state);
int fixture_teardown(void **state);
#define DB_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_setup, fixture_teardown)

void open_db(struct fixture *f);
void open_and_start(struct fixture *f);
void close_db(struct fixture *f);

void await_settled(struct fixture *f, uint64_t sequence);
/* Waits until there has been one, and returns the latest. */
struct db_event await_event(struct fixture *f, enum db_event_kind kind);
unsigned event_count(struct fixture *f, enum db_event_kind kind);

/* Valid for an hour. */
struct db_binding a_binding(int64_t id);
uint64_t put_binding(struct fixture *f, int64_t id);

/* Through a connection of their own, as from someone's shell. */
sqlite3 *shell_open(const struct fixture *f);
void shell_run(const struct fixture *f, const char *text);
/* The first value of the first row, valid until the next call. */
const char *shell_value(const struct fixture *f, const char *query);

/* For free(). */
char *read_file(const char *path, size_t *len);
