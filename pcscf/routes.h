/* The way to the S-CSCFs that Service-Route names, and the core's way back to us. */
#pragma once

#include "pcscf/pcscf.h"

struct routes *routes_new(struct pcscf *pcscf);
void routes_free(struct routes *routes);

/*
 * The hop for the first item of a route that came from the core. The first call for a host name
 * starts resolving it, and fails; so call it as soon as the route is known.
 */
bool routes_first_hop(struct routes *routes, const char *route, struct hop *hop);

/* Our URI in Path (TS 24.229 5.2.2.1). The flow token may be NULL. */
struct own_uri routes_path_uri(const struct pcscf *pcscf, const char *token, bool outbound);
