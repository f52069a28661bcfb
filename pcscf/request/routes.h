/*
 * The ways to the core: the configured E-CSCFs and I-CSCFs, the S-CSCFs that Service-Route names,
 * and the core's way back to us.
 */
#pragma once

#include "pcscf/config/config.h"

enum hop_list {
	HOPS_NONE,
	HOPS_ECSCF,
	HOPS_ICSCF
};

enum {
	FLOW_TOKEN_SIZE = 25 /* 96 random bits: RFC 5626 5.2 asks only that nobody can make one */
};

struct routes *routes_new(const struct config *config, struct stack *stack);
/* Takes the lists from a configuration that is about to come into force. */
int routes_configure(struct routes *routes, const struct config *config);
void routes_free(struct routes *routes);

struct hops *routes_hops(const struct routes *routes, enum hop_list list);
struct stack *routes_stack(const struct routes *routes);

/* Whether this is the address of an E-CSCF, an I-CSCF or a host in [core] trusted. */
bool routes_trust(const struct routes *routes, const struct addr *addr);
/* Whether some name among those has yet to be looked up for the first time. */
bool routes_starting(const struct routes *routes);

struct route_uri {
	char s[sizeof(struct hop){ 0 }.uri];
};

/* The server of the first item of a route that came from the core. The route may be NULL. */
bool routes_first_uri(const char *route, struct route_uri *uri);
/* The same as a hop, if its address is known now. If it is not, a look-up begins. */
bool routes_first_hop(struct routes *routes, const char *route, struct hop *hop);
/*
 * For a request of our own, which follows the route or else goes to an I-CSCF: waits for the name
 * that it needs, as lookup_start() does. NULL if there is nothing to wait for.
 */
struct lookup *routes_await(struct routes *routes, const char *route, lookup_handler *handler,
			    void *arg);

/* Our URI in Path (TS 24.229 5.2.2.1). The flow token may be NULL. */
struct own_uri routes_path_uri(const struct routes *routes, const char *token, bool outbound);
