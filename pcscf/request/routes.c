#include "pcscf/request/routes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/message/name_addr.h"

struct routes {
	const struct config *config;
	struct stack *stack;
	struct hops *ecscfs;
	struct hops *icscfs;
	struct hops *trusted; /* the names in [core] trusted */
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
	routes->trusted = hops_new(stack);
	if (!routes->ecscfs || !routes->icscfs || !routes->trusted) {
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

	if (!rc)
		rc = hops_configure(routes->icscfs, &icscfs);
	return rc ? rc : trusted_configure(routes->trusted, &config->trusted);
}

void routes_free(struct routes *routes)
{
	if (!routes)
		return;
	hops_free(routes->trusted);
	hops_free(routes->icscfs);
	hops_free(routes->ecscfs);
	free(routes);
}

struct hops *routes_hops(const struct routes *routes, enum hop_list list)
{
	return list == HOPS_ECSCF ? routes->ecscfs : routes->icscfs;
}

struct stack *routes_stack(const struct routes *routes)
{
	return routes->stack;
}

bool routes_trust(const struct routes *routes, const struct addr *addr)
{
	return trusted_contain(routes->trusted, &routes->config->trusted, addr) ||
	       hops_contain(routes->ecscfs, addr) || hops_contain(routes->icscfs, addr);
}

bool routes_starting(const struct routes *routes)
{
	return hops_starting(routes->trusted) || hops_starting(routes->ecscfs) ||
	       hops_starting(routes->icscfs);
}

bool routes_first_uri(const char *route, struct route_uri *uri)
{
	struct str rest = str_of(route);
	struct name_addr first;
	struct str item;

	return str_next_item(&rest, ',', &item) && name_addr_parse(&first, item) == 0 &&
	       hop_server_uri(first.uri, uri->s, sizeof uri->s);
}

bool routes_first_hop(struct routes *routes, const char *route, struct hop *hop)
{
	struct route_uri uri;

	return routes_first_uri(route, &uri) &&
	       lookup_next(routes->stack, uri.s, &(struct hops_cursor){ 0 }, hop);
}

struct lookup *routes_await(struct routes *routes, const char *route, lookup_handler *handler,
			    void *arg)
{
	struct hops_cursor cursor = { 0 };
	struct route_uri first;
	struct hop hop;

	if (routes_first_uri(route, &first) && lookup_is_pending(routes->stack, first.s))
		return lookup_start(routes->stack, first.s, handler, arg);
	if (routes_first_hop(routes, route, &hop) || hops_next(routes->icscfs, &cursor, &hop))
		return NULL;
	for (size_t i = 0; hops_at(routes->icscfs, i, &hop); i++)
		if (lookup_is_pending(routes->stack, hop.uri))
			return lookup_start(routes->stack, hop.uri, handler, arg);
	return NULL;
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
