/* Private: the DNS records that RFC 3263 needs, read from a name server's response. */
#pragma once

#include <arpa/nameser.h>

#include "pcscf/sip/message/flow.h"

enum {
	RECORDS_MAX = 32, /* of one answer; the rest are ignored */
	HOST_NAME_SIZE = 256
};

/* Which members count depends on the type that was asked for. */
struct record {
	struct addr address;       /* A and AAAA; of SRV, only the port */
	uint32_t priority;         /* SRV; of NAPTR, its order and then its preference */
	uint16_t weight;           /* SRV */
	enum transport transport;  /* NAPTR */
	char name[HOST_NAME_SIZE]; /* SRV's target, empty for "."; NAPTR's replacement */
};

struct answer {
	const char *problem; /* static: why there are no records; else NULL */
	bool failed;         /* no name server has said whether there are any */
	uint32_t ttl_s;      /* the shortest; UINT32_MAX if nothing gives one */
	size_t count;
	struct record records[RECORDS_MAX]; /* the best priority first */
};

/* Of NAPTR records it keeps those that lead to SIP over a transport that we have. */
void answer_read(struct answer *answer, ns_type type, struct str response);
