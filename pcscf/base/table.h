/*
 * A hash table of links that are embedded in their owners; { 0 } is an empty one. Unlike uthash it
 * takes several entries with one key, costs half the memory, and grows by one bucket at a time,
 * so that the loop never stops to rehash a million entries. The user compares the keys:
 *
 *	for (link = table_first(&table, hash); link; link = table_next(link))
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct table_link {
	struct table_link *next;
	struct table_link *prev; /* of the first, itself; NULL outside a table */
	uint64_t hash;
};

struct table {
	struct table_link **buckets;
	size_t round; /* the buckets that there were when the current round of splits began */
	size_t split; /* how many of those are done */
	size_t count;
};

/* Seeded for each process, so that a peer cannot choose keys that collide. */
uint64_t table_hash(const void *key, size_t len);

/* Sizes the table for that many entries, so that it need not grow. Call it before adding any. */
int table_reserve(struct table *table, size_t count);

/* Entries with one hash come newest first. Only a table's first addition can fail. */
int table_add(struct table *table, struct table_link *link, uint64_t hash);
/* Harmless for a zeroed link, and for one that was removed before. */
void table_remove(struct table *table, struct table_link *link);

struct table_link *table_first(const struct table *table, uint64_t hash);
struct table_link *table_next(const struct table_link *link);

/* Frees only the buckets. Each entry's owner frees the entry. */
void table_free(struct table *table);
