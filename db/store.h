/*
 * Owns the database file and the connection to it, and recovers from their faults. One thread uses
 * it at a time: the opener until the loads are done, and then the writer.
 */
#pragma once

#include "db/connection.h"
#include "db/db.h"

struct store;

/* Fails as db_open() does. Sets the clock from the file, if that can be read. */
int db_store_open(struct store **store, const struct db_options *options, struct steady *clock,
		  struct db_error *err);
void db_store_free(struct store *store);

void db_store_load(struct store *store, const struct table_reader *reader, int64_t shift_ms);

/*
 * Commits the batch, after reconnecting or starting a new file if needed. It reports each fault and
 * recovery as an event.
 */
int db_store_commit(struct store *store, struct batch *batch);
bool db_store_is_failing(const struct store *store);
