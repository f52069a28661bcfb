/*
 * The database stores deadlines as steady times. A steady time is the wall clock's time, less the
 * sum of all the steps that the wall clock has made. So a step changes only that one stored sum,
 * and brings no deadline nearer.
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

/*
 * Adopts the shift that the file holds. If the machine has not rebooted since that was stored, it
 * also adds the steps made meanwhile.
 */
int db_steady_load(struct steady *steady, sqlite3 *sql, struct db_error *err);
int db_steady_save(const struct steady *steady, sqlite3 *sql, struct db_error *err);
