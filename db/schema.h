/* The file's identity, and the steps from each version of its schema to the next. */
#pragma once

#include "db/sql.h"

struct schema {
	const char *const *steps; /* steps[n] leads from version n to version n + 1 */
	int64_t version;
};

extern const struct schema db_schema_current;

/* Changes nothing. An empty file has version 0; a newer or foreign one gives -EPROTO. */
int db_schema_identify(sqlite3 *sql, const struct schema *schema, int64_t *version,
		       struct db_error *err);

/* Takes all the steps that are due in one transaction. */
int db_schema_migrate(sqlite3 *sql, const struct schema *schema, struct db_error *err);
