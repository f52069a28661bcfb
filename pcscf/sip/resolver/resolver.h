/*
 * Finds the servers behind the host name of a SIP URI (RFC 3263), without holding up the loop.
 * Answers are kept for their TTL, and beyond it for as long as no better one can be had.
 *
 * Never give it a name that a UE has chosen.
 */
#pragma once

#include "pcscf/base/loop.h"
#include "pcscf/sip/message/flow.h"

enum {
	ENDPOINTS_MAX = 32,   /* of one name; the rest are ignored */
	LOCATIONS_MAX = 1024, /* names that are cached, besides those that are watched */
	RESOLVE_DEADLINE_MS = 3000,
};

/* What RFC 3263 takes from a URI. */
struct server_name {
	char host[256];
	uint16_t port;            /* 0 if the URI has none, and then SRV records are used */
	enum transport transport; /* or the scheme's default: TLS for sips, else UDP */
	bool transport_given;     /* if not, NAPTR records may choose one */
};

/* One address, port and transport at which a server listens. */
struct endpoint {
	struct addr address;
	enum transport transport;
	uint32_t priority; /* the lowest is tried first */
	uint16_t weight;   /* its record's share among those of one priority */
	uint64_t record;   /* the same for all addresses of one SRV record */
	int64_t failed_ms; /* for the user to note when it last failed; else 0 */
};

static inline bool endpoint_equal(const struct endpoint *a, const struct endpoint *b)
{
	return addr_equal(&a->address, &b->address) && a->transport == b->transport;
}

/* What is known of a name. Valid until the next call of a function here. */
struct location {
	struct endpoint *endpoints;
	size_t count;
	bool pending;        /* a look-up is under way that is worth waiting for */
	bool withdrawn;      /* the name server says that the name no longer has these endpoints */
	const char *problem; /* static: why there are none, or only old ones; else NULL */
};

/* Embedded in its owner, who uses it for one wait or one watch; { 0 } is an idle one. */
struct resolver_client {
	struct resolver_client **list, *prev, *next;
	struct entry *watched;
	loop_handler *handler;
	void *arg;
};

struct resolver *resolver_new(void);
/* After its clients have stopped. */
void resolver_free(struct resolver *resolver);
/* No answer is used for longer than this without asking again, whatever its TTL. */
void resolver_set_max_ttl(struct resolver *resolver, unsigned seconds);

/* Starts a look-up if the name is new or has expired. NULL for want of memory. */
struct location *resolver_locate(struct resolver *resolver, const struct server_name *name);

/*
 * Calls the handler once, later: when the name's look-up is pending no longer, which is within
 * RESOLVE_DEADLINE_MS. Those who wait for one name, or for NULL, are called in the order they came.
 */
void resolver_wait(struct resolver *resolver, struct resolver_client *client,
		   const struct server_name *name, loop_handler *handler, void *arg);
/*
 * Keeps the name looked up, beginning within delay_ms, and calls the handler after each look-up.
 * The handler must stop no client. Returns a location that lasts as long as the watch, or NULL.
 */
struct location *resolver_watch(struct resolver *resolver, struct resolver_client *client,
				const struct server_name *name, unsigned delay_ms,
				loop_handler *handler, void *arg);
void resolver_stop(struct resolver_client *client);
