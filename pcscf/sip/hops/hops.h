/*
 * An ordered list of configured next hops on the core side. Names are resolved off the loop, and
 * again from time to time. A hop that fails, or ignores OPTIONS, moves to the end until it answers.
 */
#pragma once

#include "pcscf/sip/transaction/transaction.h"

enum {
	HOPS_MAX = 32
}; /* the hops of a list that one request can try */

struct hops;

struct hops_config {
	const char *role; /* for the log: "ecscf", say */
	const char *const *uris;
	size_t count;
	unsigned probe_interval_ms; /* 0: no probes */
	unsigned probe_timeout_ms;
	unsigned resolve_interval_s;
};

/* A copy, which stays valid when the list is configured anew. */
struct hop {
	char uri[256];   /* as configured */
	char route[264]; /* as a Route value: <URI;lr> */
	char host[256];
	struct flow flow;
	bool resolved;
	bool alive;
};

/* One request's way through a list; { 0 } is the start. */
struct hops_cursor {
	uint32_t tried[HOPS_MAX];
	size_t count;
};

/* For reading configuration: whether the text can name a hop. */
int hop_check_uri(const char *uri, struct error *err);

struct hops *hops_new(struct stack *stack);
/* Hops that stay in the list keep their addresses and health. On failure nothing changes. */
int hops_configure(struct hops *hops, const struct hops_config *config);
/* Before its stack is freed. */
void hops_free(struct hops *hops);

/* The best hop that has an address and that the cursor has not seen. */
bool hops_next(struct hops *hops, struct hops_cursor *cursor, struct hop *hop);
/* The hop that was configured with this URI. */
bool hops_find(const struct hops *hops, const char *uri, struct hop *hop);
/* In configured order, for showing. */
bool hops_at(const struct hops *hops, size_t index, struct hop *hop);

/* What a request found out about a hop. */
void hops_report(struct hops *hops, const char *uri, bool alive);
/* Whether some hop has this IP address. */
bool hops_contain(const struct hops *hops, const struct addr *addr);

/* Finds the address of a URI that is in no list, once. Never for a URI from the access side. */
struct lookup;
/* hop is NULL if it has no address that we can reach. The lookup is over. */
typedef void lookup_handler(void *arg, const struct hop *hop);

/* The handler is called later, even for an address. NULL only for want of memory. */
struct lookup *lookup_start(struct stack *stack, const char *uri, lookup_handler *handler,
			    void *arg);
/* Accepts NULL. */
void lookup_cancel(struct lookup *lookup);
