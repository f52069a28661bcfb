/*
 * The writes that wait for a commit. The queue keeps only the latest write of each record, so it
 * stays bounded while storage fails.
 */
#pragma once

#include <stdbool.h>
#include <uthash.h>

#include "db/table.h"

enum {
	/* Puts need no limit here: each is of a binding or a call, and the daemon limits those. */
	QUEUE_MAX_DELETES = 500 * 1000,
	QUEUE_MAX_ATTEMPTS = 50 * 1000,
};

struct write {
	UT_hash_handle hh; /* hh.next is the next write to the same table */
	enum table table;
	int64_t id;
	int64_t shift_ms;     /* the steady clock's shift when the record was put */
	union record *record; /* NULL for a delete */
};

/* { 0 } is an empty one. */
struct queue {
	struct write *writes[TABLE_COUNT];
	size_t deletes;
	uint64_t attempts_dropped;
	bool incomplete;   /* a write other than an attempt was lost: only a rewrite mends that */
	bool replaces_all; /* it holds a rewrite: all that is stored but attempts goes first */
};

/*
 * Makes a write that puts a copy of the record, or that deletes the row if record is NULL. Returns
 * NULL if out of memory.
 */
struct write *db_write_new(enum table table, int64_t id, const union record *record);

/*
 * Takes ownership of the write. Pass NULL for one that could not be made, and the queue notes the
 * loss.
 */
void db_queue_add(struct queue *queue, enum table table, struct write *write);
/* Moves the writes of later to the end of queue. */
void db_queue_append(struct queue *queue, struct queue *later);
size_t db_queue_length(const struct queue *queue);
void db_queue_clear(struct queue *queue);
