/*
 * Private: digests of peers' text under a secret of this process, and tables indexed by them. No
 * peer can predict a key or make two collide, so a key can stand in for the text that it came from.
 */
#pragma once

#include "pcscf/base/str.h"
#include "pcscf/base/table.h"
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
	struct table_link link; /* holds one half of the key */
	uint64_t other_half;
	struct keyed *prev, *next;
};

/* { 0 } is an empty one. Several entries may have one key. */
struct key_table {
	struct table index;
	struct keyed *entries;
};

/* -ENOMEM. */
int key_table_add(struct key_table *table, struct keyed *entry, struct key key);
/* Does nothing to a zeroed entry, or one that was removed before. */
void key_table_remove(struct key_table *table, struct keyed *entry);
/* The newest entry with that key, then the next older one; or NULL. */
void *key_table_find(const struct key_table *table, struct key key);
void *key_table_find_next(const struct keyed *entry);
/* The oldest entry, or NULL. */
void *key_table_oldest(const struct key_table *table);
void key_table_free(struct key_table *table);
