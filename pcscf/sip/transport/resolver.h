/* Private: getaddrinfo() on threads that come and go, so that no name holds up the loop. */
#pragma once

#include "pcscf/base/addr.h"
#include "pcscf/sip/message/key.h"

enum {
	ADDRESSES_MAX = 8
};

struct resolution {
	struct addr addresses[ADDRESSES_MAX]; /* without ports */
	size_t count;
	const char *problem; /* if there are none */
};

typedef void query_handler(void *arg, const struct resolution *resolution);

/* Embedded in its owner; { 0 } is one that is not running. */
struct query {
	struct keyed by_number;
	query_handler *handler;
	void *arg;
};

struct resolver *resolver_new(void);
/* Does not wait for the threads: the last of them frees what they share. */
void resolver_free(struct resolver *resolver);

/* An urgent query, which a call is waiting for, goes ahead of the others. */
int resolver_start(struct resolver *resolver, struct query *query, const char *name, bool urgent,
		   query_handler *handler, void *arg);
void resolver_cancel(struct resolver *resolver, struct query *query);
