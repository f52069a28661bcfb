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

/*
 * The hop for the first item of a route that came from the core. The first call for a host name
 * starts resolving it, and fails; so call it as soon as the route is known.
 */
bool routes_first_hop(struct routes *routes, const char *route, struct hop *hop);

/* Our URI in Path (TS 24.229 5.2.2.1). The flow token may be NULL. */
struct own_uri routes_path_uri(const struct routes *routes, const char *token, bool outbound);
