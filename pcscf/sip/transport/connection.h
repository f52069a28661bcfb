/* Private: TCP and TLS connections. A lost one is freed, and reported, in the loop's next turn. */
#pragma once

#include "pcscf/sip/transport/transports.h"

/* All those of a stack. */
struct connections *connections_new(void);
void connections_free(struct connections *connections);
/* Raises the process's limit of descriptors to match, as far as it may. */
void connections_set_limit(struct connections *connections, unsigned per_side);
size_t connections_count(const struct connections *connections);

/* Takes the descriptor over, even if a limit refuses it. */
void connection_accept(struct transports *transports, const struct flow *flow, int fd);
/*
 * The flow's connection, or a new one; but none is opened through a NAT. tls_name is remembered for
 * that address, so that with NULL a dialog can come back to a server that was found by name.
 */
int connection_get(struct connection **connection, struct transports *transports,
		   const struct flow *flow, const char *tls_name);
int connections_expect_name(struct connections *connections, const struct addr *remote,
			    const char *tls_name);

/* Whether this very flow has an open connection. */
bool connections_have_open(const struct transports *transports, const struct flow *flow);

bool connection_is_open(const struct connection *connection);
bool connection_had_opened(const struct connection *connection);
/* Stands for all that has been sent so far; before it is open, for all that will be. */
uint64_t connection_mark(const struct connection *connection);
/* Whether the peer's TCP has acknowledged that much, and has not reset the connection since. */
bool connection_has_delivered(const struct connection *connection, uint64_t mark);
/* Queues what cannot be written at once. A failure loses the connection. */
void connection_send(struct connection *connection, struct str bytes);
/* -ESHUTDOWN says that the peer has closed it in good order. */
void connection_close(struct connection *connection, int error);
/* Resets the flow's connection, if it has one. */
void connections_reset(struct transports *transports, const struct flow *flow);

/* For RFC 3261 18.1.1: peers that we need not try TCP with again just yet. */
void connections_note_no_tcp(struct connections *connections, const struct addr *remote);
bool connections_know_no_tcp(const struct connections *connections, const struct addr *remote);

/* While someone holds a flow, its connection is not closed for being idle. */
void connections_hold(struct connections *connections, struct keyed *hold, const struct flow *flow);
void connections_release(struct connections *connections, struct keyed *hold);
