#include "pcscf/sip/transaction/route_set.h"

#include <errno.h>
#include <stdio.h>

#include "pcscf/sip/message/message_private.h"
#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/message/syntax.h"

enum {
	ROUTES_MAX = 70 /* no request could follow more */
};

struct str route_uri_in(const struct message *message, enum header header)
{
	struct name_addr named;
	struct str rest;
	struct str uri;

	if (message_name_addr(message, header, &named))
		return (struct str){ 0 };
	/* RFC 3261 19.1.1: no headers in a Request-URI. A user part may hold a question mark. */
	uri = rest = named.uri;
	if (str_cut(&rest, '@').len == uri.len)
		rest = uri;
	uri.len -= rest.len;
	uri.len += str_cut(&rest, '?').len;
	return is_request_uri(uri) ? uri : (struct str){ 0 };
}

struct str route_target(const struct message *message)
{
	return route_uri_in(message, H_CONTACT);
}

static void add_route(struct buf *routes, struct str item)
{
	buf_add_str(routes, item);
	buf_add_char(routes, '\n');
}

void route_set_of_request(struct buf *routes, const struct message *request)
{
	struct items items = message_items(request, H_RECORD_ROUTE);
	struct str item;

	while (items_next(&items, &item))
		add_route(routes, item);
}

void route_set_of_response(struct buf *routes, const struct message *response, size_t count)
{
	struct items items = message_items(response, H_RECORD_ROUTE);
	struct str top[ROUTES_MAX];
	size_t found = 0;

	while (found < count && found < ROUTES_MAX && items_next(&items, &top[found]))
		found++;
	while (found)
		add_route(routes, top[--found]);
}

size_t route_count_added(const struct message *response, size_t sent)
{
	size_t count = message_count_items(response, H_RECORD_ROUTE);

	return count > sent ? count - sent : 0;
}

static struct str first_uri(struct str routes)
{
	struct name_addr first;

	return name_addr_parse(&first, str_cut(&routes, '\n')) ? (struct str){ 0 } : first.uri;
}

struct address_uri {
	char s[sizeof "sip:" + sizeof(struct addr_text)];
};

static struct address_uri uri_of(const struct addr *addr)
{
	struct address_uri uri;

	snprintf(uri.s, sizeof uri.s, "sip:%s", addr_text(addr).s);
	return uri;
}

bool route_leads_to(const struct flow *flow, const struct addr *remote)
{
	return addr_same_ip(&flow->remote, remote) &&
	       (remote->port == flow->remote.port || remote->port == flow->listen_port);
}

struct str route_next_uri(struct str routes, struct str target)
{
	return routes.len ? first_uri(routes) : target;
}

struct flow route_flow_to(struct stack *stack, const struct addr *remote, enum transport transport,
			  const struct flow *used)
{
	struct flow flow;

	/* Many leave the transport out of their Contact, and listen only on the one in use. */
	if (route_leads_to(used, remote) &&
	    (transport == used->transport || transport == TRANSPORT_UDP))
		return *used;
	if (addr_is_any(remote) || stack_owns_uri(stack, str_of(uri_of(remote).s)) ||
	    stack_flow(stack, SIDE_CORE, transport, remote, &flow))
		return *used;
	/* Our Record-Route named this listener, so the peer expects to hear from it. */
	if (remote->family == used->local.family && transport != TRANSPORT_TLS &&
	    used->transport != TRANSPORT_TLS)
		flow.local = used->local;
	return flow;
}

struct flow route_next_hop(struct stack *stack, struct str routes, struct str target,
			   const struct flow *used)
{
	enum transport transport;
	struct addr remote;

	if (used->side == SIDE_ACCESS ||
	    uri_address(route_next_uri(routes, target), &remote, &transport))
		return *used;
	return route_flow_to(stack, &remote, transport, used);
}

void route_apply(struct message *request, struct str routes, struct str target,
		 const struct flow *next_hop)
{
	struct str first = first_uri(routes);
	struct address_uri fallback;

	if (!target.len) {
		fallback = uri_of(&next_hop->remote);
		target = str_of(fallback.s);
	}
	message_set_list(request, H_ROUTE, routes);
	/* RFC 3261 16.6 step 6: a strict router. */
	if (is_request_uri(first) && !uri_param(first, "lr", NULL)) {
		message_pop(request, H_ROUTE);
		message_add(request, H_ROUTE, "<%.*s>", STR_ARG(target));
		target = first;
	}
	if (!is_request_uri(target))
		message_spoil(request, -EINVAL);
	request->uri = message_keep(request, target).p;
}
