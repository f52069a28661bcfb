/*
 * Stored deadlines are steady times: the wall clock's, less the sum of the steps that it has made.
 * So a step changes one stored number, and brings no deadline nearer.
 */
#pragma once

#include <stdbool.h>

#include "db/sql.h"
#include "pcscf/base/clock.h"

struct steady {
	char boot[160];     /* names the run of the machine in which boot_at_ms was measured */
	int64_t boot_at_ms; /* when it began, by the wall clock: only a step moves this */
	int64_t shift_ms;   /* wall time less steady time */
};

void db_steady_init(struct steady *steady);

/* Returns the size of the step since the last call, or 0. */
int64_t db_steady_follow(struct steady *steady);

/* Goes on from the file's clock, counting the steps made since if the machine has kept running. */
int db_steady_load(struct steady *steady, sqlite3 *sql, struct db_error *err);
int db_steady_save(const struct steady *steady, sqlite3 *sql, struct db_error *err);
