/* Private: the server behind a hop's URI: its addresses, and its health. */
#pragma once

#include "pcscf/sip/hops/hops.h"
#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/transport/resolver.h"

/* What a URI comes to. */
struct destination {
	char uri[sizeof((struct hop *)0)->uri];
	struct uri_host host;
	bool named;
	struct addr addresses[ADDRESSES_MAX]; /* the first is the one in use */
	size_t count;
};

/* destination.c */
/* An address is usable at once; a name has none yet. */
int destination_init(struct destination *destination, const char *uri, struct error *err);
/* Keeps those that a listener can reach, and the one in use first. False, unchanged, if none. */
bool destination_update(struct destination *destination, struct stack *stack,
			const struct resolution *resolution);
/* Describes it with that address, which it need not have. Returns hop->resolved. */
bool destination_hop(const struct destination *destination, struct stack *stack, size_t index,
		     struct hop *hop);

/* What the servers of a list share. */
struct server_settings {
	struct stack *stack;
	char role[32];
	unsigned probe_interval_ms;
	unsigned probe_timeout_ms;
	unsigned resolve_interval_s;
};

struct server {
	struct table_link by_uri;
	unsigned listings;
	const struct server_settings *settings;
	struct destination destination;
	bool alive;
	bool unresolvable; /* which has been logged */

	struct query query;
	struct timer resolve_timer;
	struct client_tx *probe;
	struct timer probe_timer;
};

/* server.c */
struct server *server_new(const struct server_settings *settings, const struct destination *to);
void server_free(struct server *server);
/* Begins, or goes on with new settings. */
void server_start(struct server *server, unsigned first_probe_ms);
void server_report(struct server *server, bool alive);
