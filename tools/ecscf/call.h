/* One emergency request, and the dialogs that it makes. */
#pragma once

#include "pcscf/storage/call_record.h"
#include "tools/ecscf/charging.h"
#include "tools/ecscf/ecscf.h"

/* Where the request is being sent, or where it was answered. */
struct leg {
	enum role role; /* of the next hop */
	char hop[sizeof(struct hop){ 0 }.uri];
	char psap[64];   /* its name, if it is a configured one */
	char reason[16]; /* a basis_name(), or eatf, lrf or route */
	bool withheld;   /* the caller's identity and location do not go there */
};

struct call {
	struct ecscf *ecscf;
	struct call *prev, *next;
	struct relay *relay;
	struct routing *routing; /* NULL once the first request has had its final response */

	struct service service;
	char number[sizeof(struct emergency_id){ 0 }.number]; /* asserted to the caller */
	int64_t started_at_ms;                                /* by the wall clock */
	struct leg leg;
	struct charging charging;
	struct call_record record;
};

extern const struct relay_handlers call_handlers;

/* Takes over a request that asks for this service. */
void call_start(struct ecscf *ecscf, struct server_tx *tx, const struct dialled *dialled,
		const struct service *service);

/* A call without a relay yet; id is that of its row in the database, or 0. */
struct call *call_new(struct ecscf *ecscf, int64_t id);
void call_free(struct call *call);

/* Answers the first request ourselves. */
void call_reject(struct call *call, unsigned status, const char *phrase);
