#include "pcscf/sip/message/flow.h"

#include <errno.h>
#include <stdio.h>

#include "pcscf/base/util.h"
#include "pcscf/sip/message/name_addr.h"

static const char *const transport_names[] = { "udp", "tcp", "tls" };
static const char *const side_names[] = { "access", "core" };

const char *transport_name(enum transport transport)
{
	return transport_names[transport];
}

int transport_parse(enum transport *transport, struct str name)
{
	for (size_t i = 0; i < ARRAY_SIZE(transport_names); i++) {
		if (str_equal_nocase(name, transport_names[i])) {
			*transport = (enum transport)i;
			return 0;
		}
	}
	return -EPROTONOSUPPORT;
}

uint16_t transport_default_port(enum transport transport)
{
	return transport == TRANSPORT_TLS ? 5061 : 5060;
}

bool flow_is_same_path(const struct flow *a, const struct flow *b)
{
	return a->transport == b->transport && addr_equal(&a->local, &b->local) &&
	       addr_equal(&a->remote, &b->remote);
}

bool flow_equal(const struct flow *a, const struct flow *b)
{
	return flow_is_same_path(a, b) && a->side == b->side && a->listen_port == b->listen_port &&
	       a->behind_nat == b->behind_nat;
}

struct flow flow_reopened(const struct flow *flow)
{
	struct flow fresh = *flow;

	if (flow->listen_port)
		fresh.remote.port = flow->listen_port;
	fresh.listen_port = 0;
	return fresh;
}

/* SIDE TRANSPORT LOCAL REMOTE LISTEN-PORT, and for the access side "nat" or "direct". */
struct flow_text flow_text(const struct flow *flow)
{
	const char *place = flow->behind_nat ? " nat" : " direct";
	struct flow_text text;

	snprintf(text.s, sizeof text.s, "%s %s %s %s %u%s", side_names[flow->side],
		 transport_name(flow->transport), addr_text(&flow->local).s,
		 addr_text(&flow->remote).s, flow->listen_port,
		 flow->side == SIDE_ACCESS ? place : "");
	return text;
}

/* Words after the sixth are passed over, so that a later release can add some. */
int flow_parse(struct flow *flow, struct str text, struct str contact)
{
	struct str side = str_cut(&text, ' ');
	struct flow parsed = { .side = str_equal(side, side_names[SIDE_CORE]) };
	enum transport transport;
	uint64_t port;

	if (!str_equal(side, side_names[parsed.side]) ||
	    transport_parse(&transport, str_cut(&text, ' ')) ||
	    addr_parse(&parsed.local, str_cut(&text, ' '), 0) ||
	    addr_parse(&parsed.remote, str_cut(&text, ' '), 0) ||
	    str_to_number(str_cut(&text, ' '), UINT16_MAX, &port))
		return -EINVAL;
	parsed.transport = (uint8_t)transport;
	parsed.listen_port = (uint16_t)port;
	parsed.behind_nat =
		parsed.side == SIDE_ACCESS && (text.len ? str_equal(str_cut(&text, ' '), "nat")
							: !uri_names_host(contact, &parsed.remote));
	*flow = parsed;
	return 0;
}
