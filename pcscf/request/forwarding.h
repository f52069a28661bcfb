/* A request's way through a list of hops, until one of them takes it. */
#pragma once

#include "pcscf/request/attempt.h"

/* Embedded in whoever owns the relay, who sets the first three members. */
struct forwarding {
	struct relay *relay;
	struct attempt *attempt; /* NULL once it is finished */
	enum hop_list list;

	struct hops_cursor cursor;
	char uri[256];   /* the hop that has the request; empty before the first */
	bool detour;     /* that hop is one that the request can do without */
	int64_t sent_us; /* 0 once the attempt knows how that hop answered */
};

/* Sends a copy of the request, which it takes over and which may be NULL, to one hop. */
void forwarding_send(struct forwarding *forwarding, struct message *copy, const struct hop *hop,
		     unsigned silence_ms);
/* The same, to a hop that the request can do without, and that is given up at any doubt. */
void forwarding_detour(struct forwarding *forwarding, struct message *copy, const struct hop *hop,
		       unsigned silence_ms);
/* Sends the request to the list's next hop. False if none is left. */
bool forwarding_next(struct forwarding *forwarding);

/* From the relay's response(), for the first request. */
void forwarding_answered(struct forwarding *forwarding, const struct message *response);
/* From the relay's failed(): whether the hop is at fault, so that another might do better. */
bool forwarding_failed(struct forwarding *forwarding, const struct failure *failure);

/* These finish the attempt; the first also answers the request. */
void forwarding_refuse(struct forwarding *forwarding, enum reason reason);
void forwarding_finish(struct forwarding *forwarding, unsigned status);
