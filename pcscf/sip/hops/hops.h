/*
 * Next hops on the core side: ordered lists of configured ones, and single URIs that the core
 * names. A host name may stand for several servers (RFC 3263), and a request tries one after
 * another.
 */
#pragma once

#include "pcscf/sip/transaction/transaction.h"

enum {
	HOPS_MAX = 32, /* the servers that one request can try */
	/* With any request but INVITE, a healthy server is silent for this long (RFC 4320 4.1). */
	NON_INVITE_SILENCE_MS = 3500,
};

/* One server of a URI. It is a copy, which stays valid when the list is configured anew. */
struct hop {
	char uri[256];   /* as configured */
	char route[264]; /* as a Route value: <URI;lr> */
	char host[256];  /* the URI's, for which a TLS server must have a certificate */
	struct flow flow;
	bool resolved;
	bool alive;
};

/* One request's way through a list, or through the servers of one URI; { 0 } is the start. */
struct hops_cursor {
	uint32_t tried[HOPS_MAX];
	uint32_t count;
	uint32_t ruled_out;    /* so many at the start of tried stay there after a rewind */
	uint32_t seed;         /* draws the order of SRV records by their weights */
	int64_t wait_until_ms; /* set by the first hops_await() */
};

/* The server that the cursor saw last has had its say, and gets no second chance. */
void hops_cursor_rule_out(struct hops_cursor *cursor);
/* For another round, through the servers that are not ruled out. */
void hops_cursor_rewind(struct hops_cursor *cursor);
/* After that many rounds without success: the pause, or 0 if no time is left. */
unsigned hops_pause_ms(unsigned rounds, int64_t left_ms);

/* For reading configuration: whether the text can name a hop. */
int hop_check_uri(const char *uri, struct error *err);
/* Writes the URI without what may differ for each subscriber: only what selects its servers. */
bool hop_server_uri(struct str uri, char *text, size_t size);

/*
 * A list. Its names are kept looked up. A server that fails, or ignores OPTIONS, moves to the end
 * until it answers.
 */
struct hops;

struct hops_config {
	const char *role; /* for the log: "ecscf", say */
	const char *const *uris;
	size_t count;
	unsigned probe_interval_ms; /* 0: no probes */
	unsigned probe_timeout_ms;
};

struct hops *hops_new(struct stack *stack);
/* Hops that stay in the list keep their addresses and health. On failure nothing changes. */
int hops_configure(struct hops *hops, const struct hops_config *config);
/* Before its stack is freed. */
void hops_free(struct hops *hops);

/* The best server that the cursor has not seen. */
bool hops_next(struct hops *hops, struct hops_cursor *cursor, struct hop *hop);
/* The best server of the hop that was configured with this URI. */
bool hops_find(const struct hops *hops, const char *uri, struct hop *hop);
/* The same in configured order, for showing. */
bool hops_at(const struct hops *hops, size_t index, struct hop *hop);

/* What a request found out about the server at the end of that flow. The URI need not be listed. */
void hops_report(struct hops *hops, const char *uri, const struct flow *flow, bool alive);
/* Whether some hop is in use at this IP address. */
bool hops_contain(const struct hops *hops, const struct addr *addr);
/* The same, but not for a name that the name server has withdrawn since. */
bool hops_contain_now(const struct hops *hops, const struct addr *addr);
/* Whether some name has yet to be looked up for the first time. */
bool hops_starting(const struct hops *hops);

/* Embedded in its owner; { 0 } is an idle one. */
struct hops_wait {
	struct hops_wait **list, *prev, *next;
	struct timer timer;
	loop_handler *handler;
	void *arg;
};

/*
 * For when hops_next() has failed. If a hop that has no address is being looked up, it returns true
 * and calls the handler when there is news. One cursor waits for 3 s in all.
 */
bool hops_await(struct hops *hops, struct hops_cursor *cursor, struct hops_wait *wait,
		loop_handler *handler, void *arg);
void hops_wait_stop(struct hops_wait *wait);

/* Finds the servers of a URI that need be in no list. Never for a URI from the access side. */
struct lookup;
/* hop is NULL if it has no address that we can reach. The lookup is over. */
typedef void lookup_handler(void *arg, const struct hop *hop);

/*
 * The handler is called later, even for an address, and within 3 s. Lookups of one URI end in the
 * order of their starts, and with the same server for as long as the name's records stay the same.
 * NULL only for want of memory.
 */
struct lookup *lookup_start(struct stack *stack, const char *uri, lookup_handler *handler,
			    void *arg);
/* Accepts NULL. */
void lookup_cancel(struct lookup *lookup);

/* No answer of a name server is used for longer without asking again, whatever its TTL. */
void lookup_set_interval(struct stack *stack, unsigned seconds);

/* These three use what is known now, and renew it in the background if it has expired. */

/* Whether lookup_start() would have to wait for a name server. */
bool lookup_is_pending(struct stack *stack, const char *uri);
/* As hops_next(). Nothing may be probing these servers, so a failure counts for 30 s only. */
bool lookup_next(struct stack *stack, const char *uri, struct hops_cursor *cursor, struct hop *hop);
void lookup_report(struct stack *stack, const char *uri, const struct flow *flow, bool alive);
