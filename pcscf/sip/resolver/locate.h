/* Private: the steps of RFC 3263 4.1 and 4.2, from a name to its servers. */
#pragma once

#include "pcscf/sip/resolver/questions.h"
#include "pcscf/sip/resolver/resolver.h"

struct findings {
	struct endpoint endpoints[ENDPOINTS_MAX];
	size_t count;
	const char *problem; /* why there are none */
	const char *stale;   /* why some come from an answer that could not be renewed; or NULL */
};

/*
 * One pass over what is known, which asks for what is not. A question that has no answer yet counts
 * as having no records, so the later steps are asked at the same time and not after it.
 */
void locate(struct findings *findings, const struct server_name *name, struct questions *questions);
