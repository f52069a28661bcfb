/*
 * Private: digests of peers' text under a secret of this process, and tables indexed by them. No
 * peer can predict a key or make two collide, so a key can stand in for the text that it came from.
 */
#pragma once

#include <uthash.h>

#include "pcscf/base/str.h"
#include "pcscf/base/util.h"

struct key {
	uint64_t half[2];
};

/* KEY(str_of(call_id), BYTES(cseq)) */
#define KEY(...)                                    \
	key_of((const struct str[]){ __VA_ARGS__ }, \
	       ARRAY_SIZE(((const struct str[]){ __VA_ARGS__ })))
#define BYTES(object) ((struct str){ (const char *)&(object), sizeof(object) })

/* For the loop's thread only. */
struct key key_of(const struct str *parts, size_t count);

struct key_text {
	char s[17];
};

struct key_text key_text(uint64_t half);

/* The first member of whatever is kept in a table. */
struct keyed {
	UT_hash_handle hh;
	struct key key;
};

/* { 0 } is an empty one. */
struct key_table {
	struct keyed *first;
};

/* The key must not be in the table. -ENOMEM. */
int key_table_add(struct key_table *table, struct keyed *entry, struct key key);
/* Does nothing to a zeroed entry, or one that was removed before. */
void key_table_remove(struct key_table *table, struct keyed *entry);
void *key_table_find(const struct key_table *table, struct key key);
/* The oldest entry, or NULL. */
void *key_table_first(const struct key_table *table);
size_t key_table_count(const struct key_table *table);
