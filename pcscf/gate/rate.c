#include "pcscf/gate/rate.h"

#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/table.h"
#include "pcscf/base/util.h"

enum {
	MAX_SOURCES = 1 << 18,
	SECOND_US = 1000000,
	REPORT_EVERY_US = 10 * SECOND_US,
};

/* A bucket is the one moment at which it will be full again. */
struct bucket {
	struct table_link link;
	struct addr source;
	int64_t full_at_us;
	int64_t report_at_us;
	struct bucket *prev, *next;
};

struct rates {
	struct table table;
	struct bucket *by_last_use;
};

struct rates *rates_new(void)
{
	return calloc(1, sizeof(struct rates));
}

static void forget_oldest(struct rates *rates)
{
	struct bucket *oldest = rates->by_last_use;

	table_remove(&rates->table, &oldest->link);
	DL_DELETE(rates->by_last_use, oldest);
	free(oldest);
}

void rates_free(struct rates *rates)
{
	if (!rates)
		return;
	while (rates->by_last_use)
		forget_oldest(rates);
	table_free(&rates->table);
	free(rates);
}

/* A full bucket is as good as none. */
static void make_room(struct rates *rates, int64_t now_us)
{
	while (rates->by_last_use &&
	       (rates->by_last_use->full_at_us <= now_us || rates->table.count >= MAX_SOURCES))
		forget_oldest(rates);
}

static struct bucket *bucket_for(struct rates *rates, const struct addr *source, int64_t now_us)
{
	uint64_t hash = table_hash(source->ip, sizeof source->ip);
	struct bucket *bucket;

	for (struct table_link *l = table_first(&rates->table, hash); l; l = table_next(l)) {
		bucket = CONTAINER_OF(l, struct bucket, link);
		if (addr_same_ip(&bucket->source, source)) {
			DL_DELETE(rates->by_last_use, bucket);
			DL_APPEND(rates->by_last_use, bucket);
			return bucket;
		}
	}
	make_room(rates, now_us);
	bucket = calloc(1, sizeof *bucket);
	if (!bucket || table_add(&rates->table, &bucket->link, hash)) {
		free(bucket);
		return NULL;
	}
	bucket->source = *source;
	DL_APPEND(rates->by_last_use, bucket);
	return bucket;
}

enum rate_verdict rates_take(struct rates *rates, const struct addr *source,
			     const struct rate_limit *limit, int64_t now_us)
{
	struct addr owner = addr_owner(source);
	struct bucket *bucket = bucket_for(rates, &owner, now_us);
	int64_t token_us = SECOND_US / limit->per_second;
	int64_t full_at_us;

	if (!bucket)
		return RATE_WITHIN;
	full_at_us = (bucket->full_at_us > now_us ? bucket->full_at_us : now_us) + token_us;
	if (full_at_us - now_us <= token_us * (limit->burst - limit->reserve)) {
		bucket->full_at_us = full_at_us;
		return RATE_WITHIN;
	}
	if (now_us < bucket->report_at_us)
		return RATE_EXCEEDED;
	bucket->report_at_us = now_us + REPORT_EVERY_US;
	return RATE_EXCEEDED_NEWLY;
}

size_t rates_count(const struct rates *rates)
{
	return rates->table.count;
}
