/* Linear hashing, after Litwin. */
#include "pcscf/base/table.h"

#include <errno.h>
#include <stdlib.h>
#include <utlist.h>
#include <xxhash.h>

#include "pcscf/base/random.h"

enum {
	FIRST_ROUND = 16
};

uint64_t table_hash(const void *key, size_t len)
{
	static uint64_t seed;

	if (!seed)
		seed = random_u64();
	return XXH3_64bits_withSeed(key, len, seed);
}

static struct table_link **bucket_of(const struct table *table, uint64_t hash)
{
	size_t index = hash & (table->round - 1);

	return &table->buckets[index < table->split ? hash & (2 * table->round - 1) : index];
}

/* Makes room for all the buckets of a round; each is set when its turn comes. */
static int start_round(struct table *table, size_t round)
{
	void *buckets = reallocarray(table->buckets, 2 * round, sizeof(struct table_link *));

	if (!buckets)
		return -ENOMEM;
	*table = (struct table){ buckets, round, 0, table->count };
	return 0;
}

/* Without memory the table stays as it is, and is only slower. */
static void split_next_bucket(struct table *table)
{
	struct table_link *chain;
	struct table_link *link;
	struct table_link *next;

	if (table->split == table->round && start_round(table, 2 * table->round))
		return;
	chain = table->buckets[table->split];
	table->buckets[table->split] = NULL;
	table->buckets[table->round + table->split] = NULL;
	table->split++;
	DL_FOREACH_SAFE(chain, link, next)
		DL_APPEND(*bucket_of(table, link->hash), link);
}

int table_add(struct table *table, struct table_link *link, uint64_t hash)
{
	if (!table->buckets) {
		if (start_round(table, FIRST_ROUND))
			return -ENOMEM;
		for (size_t i = 0; i < FIRST_ROUND; i++)
			table->buckets[i] = NULL;
	}
	if (++table->count > table->round + table->split)
		split_next_bucket(table);
	link->hash = hash;
	DL_PREPEND(*bucket_of(table, hash), link);
	return 0;
}

void table_remove(struct table *table, struct table_link *link)
{
	struct table_link **bucket;

	if (!link->prev)
		return;
	bucket = bucket_of(table, link->hash);
	DL_DELETE(*bucket, link);
	*link = (struct table_link){ 0 };
	table->count--;
}

static struct table_link *match(struct table_link *link, uint64_t hash)
{
	while (link && link->hash != hash)
		link = link->next;
	return link;
}

struct table_link *table_first(const struct table *table, uint64_t hash)
{
	return table->buckets ? match(*bucket_of(table, hash), hash) : NULL;
}

struct table_link *table_next(const struct table_link *link)
{
	return match(link->next, link->hash);
}

void table_free(struct table *table)
{
	free(table->buckets);
	*table = (struct table){ 0 };
}
