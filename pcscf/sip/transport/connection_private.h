/* Private: between connection.c, which runs one, and connections.c, which keeps them all. */
#pragma once

#include "pcscf/sip/transport/connection.h"
#include "pcscf/sip/transport/framer.h"

enum connection_state {
	CONNECTION_CONNECTING,
	CONNECTION_HANDSHAKING,
	CONNECTION_OPEN,
	CONNECTION_CLOSED,
};

struct connection {
	struct keyed by_flow;
	struct keyed by_source;
	struct connection *prev, *next;
	struct transports *transports;
	struct flow flow;
	enum connection_state state;
	int error; /* why it was closed */
	bool outgoing;
	bool had_opened;
	uint64_t written;   /* the bytes that were given to the socket, or wait in unsent */
	uint64_t delivered; /* how many of them the peer had, when it was closed */

	int fd;
	struct watch watch;
	struct tls *tls;
	struct framer framer;
	struct buf early;  /* messages that wait for it to open */
	struct buf unsent; /* bytes that wait for room in the socket */

	struct timer deadline; /* for opening, or for the end of a message */
	struct timer idle;
	int64_t active_ms;
};

/* Takes the descriptor over. tls_name is that of an outgoing TLS connection. */
struct connection *connection_new(struct transports *transports, const struct flow *flow, int fd,
				  bool outgoing, const char *tls_name);
void connection_free(struct connection *connection);

int connections_add(struct connections *connections, struct connection *connection);
/* From now on it is not found for sending. */
void connections_hide(struct connections *connections, struct connection *connection);
void connections_remove(struct connections *connections, struct connection *connection);
bool connections_is_held(const struct connections *connections, const struct flow *flow);
