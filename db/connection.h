/* The writer's connection to SQLite: its settings, its prepared statements, its transactions. */
#pragma once

#include "db/queue.h"
#include "db/steady.h"

/* All that one transaction does. */
struct batch {
	struct queue queue;
	struct steady clock;
	bool prune; /* remove attempts that are beyond the retention */
	struct db_retention retention;
};

struct connection;

/* Brings the schema up to date. A file that is refused has not been changed. */
int db_connection_open(struct connection **connection, const char *path, bool relaxed,
		       struct db_error *err);
/* Without a checkpoint, the file and its WAL stay as they are. */
void db_connection_free(struct connection *connection, bool checkpoint);

sqlite3 *db_connection_sql(const struct connection *connection);

/* SQLite would go on committing to a WAL that was removed, where no restart finds it. */
bool db_connection_has_lost_wal(const struct connection *connection);
/* Moves all that the WAL holds into the file. A reader or a full disk can prevent it. */
bool db_connection_empty_wal(struct connection *connection);

/* All of the batch, or none. */
int db_connection_commit(struct connection *connection, const struct batch *batch,
			 struct db_error *err);
