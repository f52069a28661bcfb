#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/hops/server.h"

struct list {
	struct server **servers;
	size_t count;
};

struct hops {
	struct server_settings settings;
	struct list list;
	struct table by_uri;
};

struct hops *hops_new(struct stack *stack)
{
	struct hops *hops = calloc(1, sizeof *hops);

	if (hops)
		hops->settings.stack = stack;
	return hops;
}

static uint64_t hash_of(const char *uri)
{
	return table_hash(uri, strlen(uri));
}

static struct server *find(const struct hops *hops, const char *uri)
{
	struct table_link *link;

	for (link = table_first(&hops->by_uri, hash_of(uri)); link; link = table_next(link)) {
		struct server *server = CONTAINER_OF(link, struct server, by_uri);

		if (strcmp(server->destination.uri, uri) == 0)
			return server;
	}
	return NULL;
}

/* A server goes with the last list that has it. */
static void release(struct hops *hops, struct list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		struct server *server = list->servers[i];

		if (--server->listings)
			continue;
		table_remove(&hops->by_uri, &server->by_uri);
		server_free(server);
	}
	free(list->servers);
}

void hops_free(struct hops *hops)
{
	if (!hops)
		return;
	release(hops, &hops->list);
	table_free(&hops->by_uri);
	free(hops);
}

static int append(struct hops *hops, struct list *list, const char *uri)
{
	struct server *server = find(hops, uri);
	struct destination destination;
	struct error err;

	if (!server) {
		if (destination_init(&destination, uri, &err))
			return -EINVAL;
		server = server_new(&hops->settings, &destination);
		if (!server || table_add(&hops->by_uri, &server->by_uri, hash_of(uri))) {
			server_free(server);
			return -ENOMEM;
		}
	}
	server->listings++;
	list->servers[list->count++] = server;
	return 0;
}

int hops_configure(struct hops *hops, const struct hops_config *config)
{
	struct list list = { calloc(config->count + 1, sizeof(struct server *)), 0 };
	struct server_settings *settings = &hops->settings;
	int rc = list.servers ? 0 : -ENOMEM;

	for (size_t i = 0; i < config->count && rc == 0; i++)
		rc = append(hops, &list, config->uris[i]);
	release(hops, rc ? &list : &hops->list);
	if (rc)
		return rc;
	hops->list = list;
	str_copy(settings->role, sizeof settings->role, str_of(config->role));
	settings->probe_interval_ms = config->probe_interval_ms;
	settings->probe_timeout_ms = config->probe_timeout_ms;
	settings->resolve_interval_s = config->resolve_interval_s;
	/* Spread over the interval, so that a long list is not probed in one burst. */
	for (size_t i = 0; i < list.count; i++)
		server_start(list.servers[i],
			     (unsigned)(config->probe_interval_ms * (i + 1) / list.count));
	return 0;
}

static bool describe(const struct server *server, size_t address, struct hop *hop)
{
	destination_hop(&server->destination, server->settings->stack, address, hop);
	hop->alive = server->alive;
	return hop->resolved;
}

static bool try_address(const struct server *server, size_t address, struct hops_cursor *cursor,
			struct hop *hop)
{
	const struct destination *destination = &server->destination;
	uint32_t id;

	if (address >= destination->count || cursor->count >= HOPS_MAX)
		return false;
	id = (uint32_t)(server->by_uri.hash ^
			table_hash(&destination->addresses[address], sizeof(struct addr)));
	for (size_t i = 0; i < cursor->count; i++)
		if (cursor->tried[i] == id)
			return false;
	if (!describe(server, address, hop))
		return false;
	cursor->tried[cursor->count++] = id;
	return true;
}

/* Those that are alive, then the others, and last the further addresses of names. */
bool hops_next(struct hops *hops, struct hops_cursor *cursor, struct hop *hop)
{
	const struct list *list = &hops->list;

	for (size_t i = 0; i < list->count; i++)
		if (list->servers[i]->alive && try_address(list->servers[i], 0, cursor, hop))
			return true;
	for (size_t address = 0; address < ADDRESSES_MAX; address++)
		for (size_t i = 0; i < list->count; i++)
			if (try_address(list->servers[i], address, cursor, hop))
				return true;
	return false;
}

bool hops_find(const struct hops *hops, const char *uri, struct hop *hop)
{
	const struct server *server = find(hops, uri);

	if (server)
		describe(server, 0, hop);
	return server != NULL;
}

bool hops_at(const struct hops *hops, size_t index, struct hop *hop)
{
	if (index < hops->list.count)
		describe(hops->list.servers[index], 0, hop);
	return index < hops->list.count;
}

void hops_report(struct hops *hops, const char *uri, bool alive)
{
	struct server *server = find(hops, uri);

	if (server)
		server_report(server, alive);
}

bool hops_contain(const struct hops *hops, const struct addr *addr)
{
	for (size_t i = 0; i < hops->list.count; i++) {
		const struct destination *destination = &hops->list.servers[i]->destination;

		for (size_t address = 0; address < destination->count; address++)
			if (addr_same_ip(&destination->addresses[address], addr))
				return true;
	}
	return false;
}
