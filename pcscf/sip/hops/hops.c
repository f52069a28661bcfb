/* A list of configured hops. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/random.h"
#include "pcscf/sip/hops/listing.h"
#include "pcscf/sip/transaction/stack_private.h"

enum {
	LOOK_UP_SPACING_MS = 5 /* so that a list of many names does not flood the name server */
};

struct list {
	struct listing **items;
	size_t count;
};

struct hops {
	struct listing_context context;
	struct list list;
	struct table by_uri;
	struct hops_wait *waits;
};

void hops_wait_stop(struct hops_wait *wait)
{
	timer_stop(&wait->timer);
	if (wait->list)
		DL_DELETE(*wait->list, wait);
	wait->list = NULL;
}

static void end_wait(void *arg)
{
	struct hops_wait *wait = arg;

	hops_wait_stop(wait);
	wait->handler(wait->arg);
}

static void wake_all(void *arg)
{
	struct hops *hops = arg;
	struct hops_wait *wait;

	DL_FOREACH(hops->waits, wait)
		timer_start(&wait->timer, 0, end_wait, wait);
}

struct hops *hops_new(struct stack *stack)
{
	struct hops *hops = calloc(1, sizeof *hops);

	if (hops)
		hops->context =
			(struct listing_context){ stack, .on_looked_up = wake_all, .arg = hops };
	return hops;
}

static uint64_t hash_of(const char *uri)
{
	return table_hash(uri, strlen(uri));
}

static struct listing *find(const struct hops *hops, const char *uri)
{
	struct table_link *link;

	for (link = table_first(&hops->by_uri, hash_of(uri)); link; link = table_next(link)) {
		struct listing *listing = CONTAINER_OF(link, struct listing, by_uri);

		if (strcmp(listing->destination.uri, uri) == 0)
			return listing;
	}
	return NULL;
}

/* A listing is freed with the last list that has it. */
static void release(struct hops *hops, struct list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		struct listing *listing = list->items[i];

		if (--listing->uses)
			continue;
		table_remove(&hops->by_uri, &listing->by_uri);
		listing_free(listing);
	}
	free(list->items);
}

void hops_free(struct hops *hops)
{
	if (!hops)
		return;
	while (hops->waits)
		hops_wait_stop(hops->waits);
	release(hops, &hops->list);
	table_free(&hops->by_uri);
	free(hops);
}

static int append(struct hops *hops, struct list *list, const char *uri)
{
	struct listing *listing = find(hops, uri);
	struct error err;

	if (!listing) {
		if (hop_check_uri(uri, &err))
			return -EINVAL;
		listing = listing_new(&hops->context, uri,
				      (unsigned)list->count * LOOK_UP_SPACING_MS);
		if (!listing || table_add(&hops->by_uri, &listing->by_uri, hash_of(uri))) {
			listing_free(listing);
			return -ENOMEM;
		}
	}
	listing->uses++;
	list->items[list->count++] = listing;
	return 0;
}

int hops_configure(struct hops *hops, const struct hops_config *config)
{
	struct list list = { calloc(config->count + 1, sizeof(struct listing *)), 0 };
	struct listing_context *context = &hops->context;
	int rc = list.items ? 0 : -ENOMEM;

	for (size_t i = 0; i < config->count && rc == 0; i++)
		rc = append(hops, &list, config->uris[i]);
	release(hops, rc ? &list : &hops->list);
	if (rc)
		return rc;
	hops->list = list;
	str_copy(context->role, sizeof context->role, str_of(config->role));
	context->probe_interval_ms = config->probe_interval_ms;
	context->probe_timeout_ms = config->probe_timeout_ms;
	/* Spread over the interval, so that a long list is not probed in one burst. */
	for (size_t i = 0; i < list.count; i++)
		listing_start(list.items[i],
			      (unsigned)(config->probe_interval_ms * (i + 1) / list.count));
	wake_all(hops);
	return 0;
}

/*
 * Servers that are up come before those that are down. Within each group the hops take turns, so
 * that one name with many dead servers cannot use up the caller's time.
 */
static bool whose_turn(const struct list *list, struct hops_cursor *cursor, struct choice *best)
{
	size_t best_rank = SIZE_MAX;

	for (size_t i = 0; i < list->count && best_rank > 0; i++) {
		struct choice choice = { &list->items[i]->destination, list->items[i]->location,
					 cursor, 0 };
		const struct endpoint *endpoint = choice_best(&choice);
		size_t rank = endpoint
				      ? choice_tries(&choice) + (endpoint->failed_ms ? HOPS_MAX : 0)
				      : SIZE_MAX;

		if (rank < best_rank) {
			*best = choice;
			best_rank = rank;
		}
	}
	return best_rank < SIZE_MAX;
}

bool hops_next(struct hops *hops, struct hops_cursor *cursor, struct hop *hop)
{
	struct choice choice;

	if (!cursor->count)
		cursor->seed = (uint32_t)random_u64();
	while (whose_turn(&hops->list, cursor, &choice))
		if (choice_take(&choice, hops->context.stack, choice_best(&choice), hop))
			return true;
	return false;
}

void hops_cursor_rule_out(struct hops_cursor *cursor)
{
	uint32_t last;

	if (cursor->ruled_out == cursor->count)
		return;
	last = cursor->tried[cursor->count - 1];
	cursor->tried[cursor->count - 1] = cursor->tried[cursor->ruled_out];
	cursor->tried[cursor->ruled_out++] = last;
}

void hops_cursor_rewind(struct hops_cursor *cursor)
{
	cursor->count = cursor->ruled_out;
}

unsigned hops_pause_ms(unsigned rounds, int64_t left_ms)
{
	static const unsigned pauses_ms[] = { 250, 500, 1000 };
	unsigned pause_ms = pauses_ms[MIN(rounds, ARRAY_SIZE(pauses_ms) - 1)];

	return pause_ms < left_ms ? pause_ms : 0;
}

/* A name that has failed is asked for again now, without waiting for its turn. */
static bool look_up_missing(const struct hops *hops)
{
	bool pending = false;

	for (size_t i = 0; i < hops->list.count; i++) {
		const struct listing *listing = hops->list.items[i];

		if (listing->location->count)
			continue;
		resolver_locate(hops->context.stack->resolver, &listing->destination.name);
		pending |= listing->location->pending || listing->location->count;
	}
	return pending;
}

bool hops_await(struct hops *hops, struct hops_cursor *cursor, struct hops_wait *wait,
		loop_handler *handler, void *arg)
{
	int64_t now_ms = clock_now_ms();

	hops_wait_stop(wait);
	if (cursor->wait_until_ms && cursor->wait_until_ms <= now_ms)
		return false;
	/* The wait begins first, since /etc/hosts answers at once. */
	*wait = (struct hops_wait){ &hops->waits, .handler = handler, .arg = arg };
	DL_APPEND(hops->waits, wait);
	if (!look_up_missing(hops)) {
		hops_wait_stop(wait);
		return false;
	}
	if (!cursor->wait_until_ms)
		cursor->wait_until_ms = now_ms + RESOLVE_DEADLINE_MS;
	if (!timer_running(&wait->timer))
		timer_start(&wait->timer, cursor->wait_until_ms - now_ms, end_wait, wait);
	return true;
}

bool hops_find(const struct hops *hops, const char *uri, struct hop *hop)
{
	const struct listing *listing = find(hops, uri);

	if (listing)
		listing_describe(listing, hop);
	return listing != NULL;
}

bool hops_at(const struct hops *hops, size_t index, struct hop *hop)
{
	if (index < hops->list.count)
		listing_describe(hops->list.items[index], hop);
	return index < hops->list.count;
}

void hops_report(struct hops *hops, const char *uri, const struct flow *flow, bool alive)
{
	struct listing *listing = find(hops, uri);

	if (listing)
		listing_report(listing, flow, alive);
	else
		lookup_report(hops->context.stack, uri, flow, alive);
}

static bool contain(const struct hops *hops, const struct addr *addr, bool even_withdrawn)
{
	for (size_t i = 0; i < hops->list.count; i++) {
		const struct location *location = hops->list.items[i]->location;

		if (location->withdrawn && !even_withdrawn)
			continue;
		for (size_t each = 0; each < location->count; each++)
			if (addr_same_ip(&location->endpoints[each].address, addr))
				return true;
	}
	return false;
}

bool hops_contain(const struct hops *hops, const struct addr *addr)
{
	return contain(hops, addr, true);
}

bool hops_contain_now(const struct hops *hops, const struct addr *addr)
{
	return contain(hops, addr, false);
}

bool hops_starting(const struct hops *hops)
{
	for (size_t i = 0; i < hops->list.count; i++)
		if (!hops->list.items[i]->looked_up)
			return true;
	return false;
}
