/* Writes that wait for a commit: only the latest for each record, so that they stay bounded. */
#pragma once

#include <stdbool.h>
#include <uthash.h>

#include "db/table.h"

enum {
	/* Puts need no limit: each stands for something that the daemon holds and limits. */
	QUEUE_MAX_DELETES = 500 * 1000,
	QUEUE_MAX_ATTEMPTS = 50 * 1000,
};

struct write {
	UT_hash_handle hh; /* hh.next is the next write to the same table */
	enum table table;
	int64_t id;
	int64_t shift_ms;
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

/* A put of a copy of the record, or with NULL a delete. NULL if memory is short. */
struct write *db_write_new(enum table table, int64_t id, const union record *record);

/* Takes the write over. NULL stands for one that could not be made. */
void db_queue_add(struct queue *queue, enum table table, struct write *write);
/* Moves the writes of later to the end of queue. */
void db_queue_append(struct queue *queue, struct queue *later);
size_t db_queue_length(const struct queue *queue);
void db_queue_clear(struct queue *queue);
