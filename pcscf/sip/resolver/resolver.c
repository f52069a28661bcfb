/* The cache of names, and those who wait for them. */
#include "pcscf/sip/resolver/resolver.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/sip/message/key.h"
#include "pcscf/sip/resolver/locate.h"

enum {
	GRACE_MS = 1000, /* for a better answer, once there is one that will do */
	RETRY_S = 5,     /* between the look-ups of a watched name that has a problem */
	DEFAULT_MAX_TTL_S = 60
};

struct entry {
	struct keyed keyed;
	struct entry *prev, *next; /* in resolver->unwatched, if it has no watchers */
	struct resolver *resolver;
	struct server_name name;
	struct questions questions;
	struct location location;

	struct resolver_client *waiters;
	struct resolver_client *watchers;
	struct timer pass;     /* until the next pass over the questions */
	struct timer deadline; /* while the location is pending */
};

struct resolver {
	struct dns *dns;
	unsigned max_ttl_s;
	struct key_table entries;
	struct entry *unwatched; /* the least recently used first */
	size_t unwatched_count;

	struct resolver_client *ready; /* waiters whose turn has come */
	struct timer soon;
};

static void enlist(struct resolver_client **list, struct resolver_client *client)
{
	if (client->list)
		DL_DELETE(*client->list, client); /* NOLINT(*NullDereference): it is in that list */
	client->list = list;
	if (list)
		DL_APPEND(*list, client);
}

/* Those whom a handler adds are called in the next turn. */
static void call_ready(void *arg)
{
	struct resolver *resolver = arg;
	struct resolver_client *due = NULL;
	struct resolver_client *client;

	while (resolver->ready)
		enlist(&due, resolver->ready);
	while ((client = due)) {
		enlist(NULL, client);
		client->handler(client->arg);
	}
}

static void make_ready(struct resolver *resolver, struct resolver_client *client)
{
	enlist(&resolver->ready, client);
	if (!timer_running(&resolver->soon))
		timer_start(&resolver->soon, 0, call_ready, resolver);
}

static void release_waiters(struct entry *entry)
{
	timer_stop(&entry->deadline);
	while (entry->waiters)
		make_ready(entry->resolver, entry->waiters);
}

static void set_unwatched(struct entry *entry, bool unwatched)
{
	struct resolver *resolver = entry->resolver;

	if (entry->prev) {
		/* NOLINTNEXTLINE(*NullDereference): it is in that list */
		DL_DELETE(resolver->unwatched, entry);
		resolver->unwatched_count--;
		entry->prev = NULL;
	}
	if (unwatched) {
		DL_APPEND(resolver->unwatched, entry);
		resolver->unwatched_count++;
	}
}

static void entry_free(struct entry *entry)
{
	release_waiters(entry);
	timer_stop(&entry->pass);
	set_unwatched(entry, false);
	key_table_remove(&entry->resolver->entries, &entry->keyed);
	questions_sweep(&entry->questions);
	free(entry->location.endpoints);
	free(entry);
}

struct resolver *resolver_new(void)
{
	struct resolver *resolver = malloc(sizeof *resolver);

	if (!resolver)
		return NULL;
	*resolver = (struct resolver){ .dns = dns_new(), .max_ttl_s = DEFAULT_MAX_TTL_S };
	if (resolver->dns)
		return resolver;
	free(resolver);
	return NULL;
}

void resolver_free(struct resolver *resolver)
{
	if (!resolver)
		return;
	while (resolver->entries.entries)
		entry_free(key_table_oldest(&resolver->entries));
	key_table_free(&resolver->entries);
	timer_stop(&resolver->soon);
	dns_free(resolver->dns);
	free(resolver);
}

void resolver_set_max_ttl(struct resolver *resolver, unsigned seconds)
{
	resolver->max_ttl_s = seconds ? seconds : DEFAULT_MAX_TTL_S;
}

static bool keep_endpoints(struct location *location, struct findings *findings)
{
	size_t size = findings->count * sizeof(struct endpoint);
	struct endpoint *endpoints = malloc(size);

	if (!endpoints)
		return false;
	for (size_t i = 0; i < findings->count; i++)
		for (size_t old = 0; old < location->count; old++)
			if (endpoint_equal(&findings->endpoints[i], &location->endpoints[old]))
				findings->endpoints[i].failed_ms =
					location->endpoints[old].failed_ms;
	free(location->endpoints);
	location->endpoints = memcpy(endpoints, findings->endpoints, size);
	location->count = findings->count;
	return true;
}

/* If the name leads nowhere now, the endpoints that it had stay. */
static void publish(struct entry *entry, struct findings *findings)
{
	struct location *location = &entry->location;
	const char *failure = questions_failure(&entry->questions);

	location->withdrawn = !findings->count;
	if (findings->count) {
		location->problem =
			keep_endpoints(location, findings) ? findings->stale : "out of memory";
		return;
	}
	location->problem = failure ? failure : findings->problem;
	questions_expire_soon(&entry->questions);
}

static void run_pass(void *arg);

static void schedule_refresh(struct entry *entry)
{
	int64_t wait_ms = questions_expiry_ms(&entry->questions) - clock_now_ms();
	uint32_t max_ttl_s = entry->resolver->max_ttl_s;
	int64_t retry_ms = 1000LL * (max_ttl_s < RETRY_S ? max_ttl_s : RETRY_S);

	if (entry->location.problem || wait_ms > 1000LL * max_ttl_s)
		wait_ms = retry_ms;
	/* An answer that came at once has asked for a pass already. */
	if (entry->watchers && !timer_running(&entry->pass))
		timer_start(&entry->pass, wait_ms > 0 ? wait_ms + 1 : 0, run_pass, entry);
}

static void settle(struct entry *entry, struct findings *findings)
{
	struct resolver_client *watcher;

	entry->location.pending = false;
	publish(entry, findings);
	release_waiters(entry);
	schedule_refresh(entry);
	DL_FOREACH(entry->watchers, watcher)
		watcher->handler(watcher->arg);
}

/* The queries go on, and a late answer is used from then on. */
static void on_deadline(void *arg)
{
	struct entry *entry = arg;
	struct findings findings;

	questions_stop_waiting(&entry->questions);
	locate(&findings, &entry->name, &entry->questions);
	questions_stop_waiting(&entry->questions);
	settle(entry, &findings);
}

static void go_on_waiting(struct entry *entry, bool has_fallback)
{
	if (!timer_running(&entry->deadline))
		timer_start(&entry->deadline, RESOLVE_DEADLINE_MS, on_deadline, entry);
	if (has_fallback && timer_remaining_ms(&entry->deadline) > GRACE_MS)
		timer_start(&entry->deadline, GRACE_MS, on_deadline, entry);
}

static void run_pass(void *arg)
{
	struct entry *entry = arg;
	struct location *location = &entry->location;
	struct findings findings;
	bool has_fallback;

	timer_stop(&entry->pass);
	entry->questions.max_ttl_s = entry->resolver->max_ttl_s;
	locate(&findings, &entry->name, &entry->questions);
	has_fallback = findings.count || location->count;
	location->pending = questions_pending(&entry->questions, !has_fallback);
	if (location->pending)
		go_on_waiting(entry, has_fallback);
	else
		settle(entry, &findings);
}

static void on_answer(void *arg)
{
	struct entry *entry = arg;

	timer_start(&entry->pass, 0, run_pass, entry);
}

static struct entry *entry_new(struct resolver *resolver, const struct server_name *name,
			       struct key key)
{
	struct entry *entry = malloc(sizeof *entry);

	if (!entry)
		return NULL;
	*entry = (struct entry){ .resolver = resolver,
				 .name = *name,
				 .questions = { resolver->dns, on_answer, .arg = entry } };
	if (key_table_add(&resolver->entries, &entry->keyed, key) == 0)
		return entry;
	free(entry);
	return NULL;
}

static struct entry *entry_of(struct resolver *resolver, struct server_name name)
{
	struct entry *entry;
	struct key key;

	for (char *c = name.host; *c; c++)
		*c = (char)tolower((unsigned char)*c);
	key = KEY(str_of(name.host), BYTES(name.port), BYTES(name.transport),
		  BYTES(name.transport_given));
	entry = key_table_find(&resolver->entries, key);
	if (!entry && resolver->unwatched_count >= LOCATIONS_MAX)
		entry_free(resolver->unwatched);
	if (!entry)
		entry = entry_new(resolver, &name, key);
	if (entry)
		set_unwatched(entry, !entry->watchers);
	return entry;
}

struct location *resolver_locate(struct resolver *resolver, const struct server_name *name)
{
	struct entry *entry = entry_of(resolver, *name);

	if (!entry)
		return NULL;
	if (!entry->questions.list || questions_expiry_ms(&entry->questions) <= clock_now_ms())
		run_pass(entry);
	return &entry->location;
}

void resolver_wait(struct resolver *resolver, struct resolver_client *client,
		   const struct server_name *name, loop_handler *handler, void *arg)
{
	struct location *location = name ? resolver_locate(resolver, name) : NULL;

	*client = (struct resolver_client){ .handler = handler, .arg = arg };
	if (location && location->pending)
		enlist(&CONTAINER_OF(location, struct entry, location)->waiters, client);
	else
		make_ready(resolver, client);
}

struct location *resolver_watch(struct resolver *resolver, struct resolver_client *client,
				const struct server_name *name, unsigned delay_ms,
				loop_handler *handler, void *arg)
{
	struct entry *entry = entry_of(resolver, *name);

	if (!entry)
		return NULL;
	*client = (struct resolver_client){ .watched = entry, .handler = handler, .arg = arg };
	enlist(&entry->watchers, client);
	set_unwatched(entry, false);
	timer_start(&entry->pass, delay_ms, run_pass, entry);
	return &entry->location;
}

void resolver_stop(struct resolver_client *client)
{
	enlist(NULL, client);
	if (client->watched)
		set_unwatched(client->watched, !client->watched->watchers);
	client->watched = NULL;
}
