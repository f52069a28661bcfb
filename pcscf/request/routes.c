#include "pcscf/request/routes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/message/name_addr.h"

/* A core has a few S-CSCFs. Beyond this many, the name that came first makes room. */
enum {
	MAX_NAMES = 256
};

struct routes {
	const struct config *config;
	struct stack *stack;
	struct hops *ecscfs;
	struct hops *icscfs;
	struct hops *names[MAX_NAMES]; /* each a list of one hop, which keeps its name resolved */
	size_t added;
};

struct routes *routes_new(const struct config *config, struct stack *stack)
{
	struct routes *routes = calloc(1, sizeof *routes);

	if (!routes)
		return NULL;
	routes->config = config;
	routes->stack = stack;
	routes->ecscfs = hops_new(stack);
	routes->icscfs = hops_new(stack);
	if (!routes->ecscfs || !routes->icscfs) {
		routes_free(routes);
		return NULL;
	}
	return routes;
}

int routes_configure(struct routes *routes, const struct config *config)
{
	struct hops_config ecscfs =
		sip_hops_config(&config->sip, "ecscf", &config->ecscfs, config->ecscf_timeout_ms);
	struct hops_config icscfs =
		sip_hops_config(&config->sip, "icscf", &config->icscfs, config->icscf_timeout_ms);
	int rc = hops_configure(routes->ecscfs, &ecscfs);

	return rc ? rc : hops_configure(routes->icscfs, &icscfs);
}

void routes_free(struct routes *routes)
{
	if (!routes)
		return;
	for (size_t i = 0; i < MAX_NAMES; i++)
		hops_free(routes->names[i]);
	hops_free(routes->icscfs);
	hops_free(routes->ecscfs);
	free(routes);
}

struct hops *routes_hops(const struct routes *routes, enum hop_list list)
{
	return list == HOPS_ECSCF ? routes->ecscfs : routes->icscfs;
}

static void start_resolving(struct routes *routes, const char *uri)
{
	struct hops **slot = &routes->names[routes->added++ % MAX_NAMES];
	struct hops_config config = {
		.role = "scscf",
		.uris = &uri,
		.count = 1,
		.resolve_interval_s = routes->config->sip.resolve_interval_s,
	};

	hops_free(*slot);
	*slot = hops_new(routes->stack);
	if (*slot)
		hops_configure(*slot, &config);
}

static bool find_named(struct routes *routes, const char *uri, struct hop *hop)
{
	for (size_t i = 0; i < MAX_NAMES && i < routes->added; i++)
		if (routes->names[i] && hops_find(routes->names[i], uri, hop))
			return hop->resolved;
	start_resolving(routes, uri);
	return false;
}

/* Without the user part and the parameters, which may differ for each subscriber. */
static bool host_uri(struct str uri, char *text, size_t size)
{
	struct uri_host host;

	return uri_host(uri, &host) == 0 &&
	       (size_t)snprintf(text, size, "sip:%s:%u;transport=%s", host.name, host.port,
				transport_name(host.transport)) < size;
}

bool routes_first_hop(struct routes *routes, const char *route, struct hop *hop)
{
	struct str rest = str_of(route);
	char uri[sizeof hop->uri];
	enum transport transport;
	struct name_addr first;
	struct addr addr;
	struct str item;

	if (!str_next_item(&rest, ',', &item) || name_addr_parse(&first, item) ||
	    !host_uri(first.uri, uri, sizeof uri))
		return false;
	if (uri_address(first.uri, &addr, &transport))
		return find_named(routes, uri, hop);
	*hop = (struct hop){ .resolved = true, .alive = true };
	str_copy(hop->uri, sizeof hop->uri, str_of(uri));
	return stack_flow(routes->stack, SIDE_CORE, transport, &addr, &hop->flow) == 0;
}

/* Path is fixed before an I-CSCF is chosen, so it names the listener that faces the first. */
static struct flow facing_core(const struct routes *routes)
{
	const struct listener_config *first = &routes->config->core.items[0];
	struct hops *const lists[] = { routes->icscfs, routes->ecscfs };
	struct hop hop;

	for (size_t list = 0; list < ARRAY_SIZE(lists); list++)
		for (size_t i = 0; hops_at(lists[list], i, &hop); i++)
			if (hop.resolved)
				return hop.flow;
	return (struct flow){ .local = first->address,
			      .transport = first->tls ? TRANSPORT_TLS : TRANSPORT_UDP,
			      .side = SIDE_CORE };
}

struct own_uri routes_path_uri(const struct routes *routes, const char *token, bool outbound)
{
	struct flow flow = facing_core(routes);
	struct own_uri uri = stack_uri(routes->stack, &flow, token && *token ? token : NULL);
	size_t len = strlen(uri.s);

	snprintf(uri.s + len, sizeof uri.s - len, ";lr%s", outbound ? ";ob" : "");
	return uri;
}
