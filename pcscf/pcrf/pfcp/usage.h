/* The decision whether a learned identity may be used. A wrong one is worse than none. */
#pragma once

#include "pcscf/ims/identity.h"

enum usage {
	USAGE_USED,
	USAGE_UNKNOWN,      /* no session has the address */
	USAGE_ANONYMOUS,    /* the SMF did not say whose the session is */
	USAGE_CONTRADICTED, /* the PCRF names someone else */
	USAGE_DOUBTED, /* the address may have changed hands unseen, and the PCRF has no IMSI */
	USAGE_COUNT
};

/* learned is NULL if no session has the address; sure, if no packet since has been missed. */
enum usage usage_decide(const struct identity *from_pcrf, const struct identity *learned,
			bool sure);

/* A word, for metrics. */
const char *usage_name(enum usage usage);
/* Why the identity was not used; NULL if it was. */
const char *usage_text(enum usage usage);
