/* Reading the database from another process, whether or not a daemon has it. Nothing is written. */
#pragma once

#include "db/error.h"
#include "db/records.h"

/* The unexpired bindings, in the order of their ids. */
int db_query_bindings(const char *path, db_binding_handler *handler, void *arg,
		      struct db_error *err);

/* Chooses attempts. A member that is NULL or 0 matches every attempt. */
struct db_filter {
	const char *imsi; /* claimed or retrieved */
	const char *imei; /* its first 14 digits; claimed or retrieved */
	const char *msisdn;
	const char *address;
	const char *call_id;
	const char *verdict;
	const char *reason;
	int64_t since; /* included */
	int64_t until; /* not included */
	int64_t limit; /* only the latest so many */
};

/* Oldest first. */
int db_query_attempts(const char *path, const struct db_filter *filter, db_attempt_handler *handler,
		      void *arg, struct db_error *err);
