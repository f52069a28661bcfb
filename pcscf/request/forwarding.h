/* A request's way from one server of the core to the next, until one of them takes it. */
#pragma once

#include "pcscf/request/attempt.h"

/* Embedded in whoever owns the relay, who sets the first three members. */
struct forwarding {
	struct relay *relay;
	struct attempt *attempt; /* NULL once it is finished */
	enum hop_list list;

	char *route; /* a Service-Route that is being followed, ahead of the list; or NULL */
	struct hops_cursor cursor;
	char uri[256];    /* the hop that has the request; empty before the first */
	struct flow flow; /* to the one of that hop's servers that has it */
	struct way *way;  /* if the hop is a phone */
	int64_t sent_us;  /* 0 once the attempt knows how that hop answered */
	bool answered;    /* some server has shown that it is there */
	unsigned rounds;  /* how often the list of E-CSCFs has run out */

	/* What the request may be waiting for. */
	struct lookup *lookup;
	struct hops_wait wait;
	struct probe *probe;
	struct timer timer;
};

/* Sends the request to a phone instead. The owner holds the way. */
void forwarding_to_phone(struct forwarding *forwarding, struct way *way);
/*
 * Before the first forwarding_next(): the request goes along this Service-Route, which may be NULL.
 * For an emergency request that is a detour, which is left for the E-CSCFs at any doubt. Any other
 * has the route in its Route already, and goes to the I-CSCFs only if the route has no address.
 */
void forwarding_follow(struct forwarding *forwarding, const char *route);
/*
 * Before the first forwarding_next(): skips the hops of the list that come before this one, if it
 * is there.
 */
void forwarding_begin_at(struct forwarding *forwarding, const char *uri);
/*
 * Sends the request to the next server, now or after a wait. False if none is left. If none is left
 * after the wait, the relay's failed() is called.
 */
bool forwarding_next(struct forwarding *forwarding);

/* From the relay's response(), for the first request. */
void forwarding_answered(struct forwarding *forwarding, const struct message *response);
/* From the relay's failed(): whether the hop is at fault, so that another might do better. */
bool forwarding_failed(struct forwarding *forwarding, const struct failure *failure);

/* These finish the attempt; the first also answers the request. */
void forwarding_refuse(struct forwarding *forwarding, enum reason reason);
void forwarding_finish(struct forwarding *forwarding, unsigned status);
