/*
 * The database as a daemon's loop sees it: the writer's events arrive in the loop, and become
 * alarms, metrics and a section of the status.
 *
 * Open it, load with db_load_*(storage_db(storage), ...), start it, then write with db_put_*().
 */
#pragma once

#include "db/db.h"
#include "pcscf/management/settings.h"

struct storage;

struct storage_handlers {
	/* The database may have lost records: the handler must put every binding and call again. */
	void (*rewrite)(void *arg);
	void *arg;
};

int storage_open(struct storage **storage, const struct database_settings *settings,
		 const struct storage_handlers *handlers, struct error *err);
int storage_start(struct storage *storage, struct error *err);
/* Commits what is queued. Waits that remain are dropped. */
void storage_free(struct storage *storage);

struct db *storage_db(const struct storage *storage);
/* After a reload: applies the retention of attempts, and clears the alarm of a corrupt file. */
void storage_configure(struct storage *storage, const struct database_settings *settings);

/* Embedded in its owner, who cancels it in its destructor; cancelling a zeroed one is harmless. */
struct storage_wait {
	struct storage *storage; /* NULL unless it waits */
	uint64_t sequence;
	int64_t since_us;
	void (*handler)(void *arg);
	void *arg;
	struct storage_wait *prev, *next;
};

/*
 * Runs the handler, in a later turn of the loop, once the write with that number is committed.
 * If storage fails, or hangs for a second, it runs all the same, under an alarm. Waits start in
 * the order of their numbers: call this straight after the write.
 */
void storage_wait(struct storage *storage, struct storage_wait *wait, uint64_t sequence,
		  void (*handler)(void *arg), void *arg);
void storage_cancel(struct storage_wait *wait);
