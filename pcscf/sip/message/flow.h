/*
 * One pair of addresses and a transport, as a plain value that can be stored and used again after a
 * restart.
 */
#pragma once

#include "pcscf/base/addr.h"

enum transport {
	TRANSPORT_UDP,
	TRANSPORT_TCP,
	TRANSPORT_TLS
};

enum side {
	SIDE_ACCESS, /* its peers are not believed: each is reached only where it sent from */
	SIDE_CORE,   /* its peers may name an address to be reached at */
};

struct flow {
	struct addr local; /* our listener's address; never the wildcard */
	struct addr remote;
	uint16_t listen_port; /* where to connect once the connection is gone; 0: remote's port */
	uint8_t transport;    /* enum transport */
	uint8_t side;         /* enum side */
	bool behind_nat;      /* of a phone: no other port at its address is sure to be its own */
};

struct flow_text {
	char s[160];
};

/* "udp", "tcp" or "tls". */
const char *transport_name(enum transport transport);
/* In any case. -EPROTONOSUPPORT. */
int transport_parse(enum transport *transport, struct str name);
uint16_t transport_default_port(enum transport transport);

/* Whether messages over both travel between the same sockets. */
bool flow_is_same_path(const struct flow *a, const struct flow *b);
bool flow_equal(const struct flow *a, const struct flow *b);
/* The flow of a connection that we would open in its place. */
struct flow flow_reopened(const struct flow *flow);

/* The stored form, which later releases must go on reading. */
struct flow_text flow_text(const struct flow *flow);
/* Release 0.1.0 did not store behind_nat. For its texts, the peer's Contact URI decides. */
int flow_parse(struct flow *flow, struct str text, struct str contact);
