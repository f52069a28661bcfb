/* Reads from the PCRF's messages what the extension needs, and adds identities to one. */
#pragma once

#include "diameter/identities/host.h"
#include "diameter/identities/owners.h"

/* CC-Request-Type (RFC 4006 8.3). */
enum request_type {
	INITIAL_REQUEST = 1,
	UPDATE_REQUEST,
	TERMINATION_REQUEST
};

/* What a message says. Whatever it lacks is zero. */
struct summary {
	struct session_id session; /* points into the message */
	struct addresses addresses;
	struct identities identities; /* those that are well formed */
	uint32_t request_type;
	bool succeeded;        /* Result-Code is DIAMETER_SUCCESS */
	bool asks_identities;  /* AF-Requested-Data has the bit "EPC-level identities required" */
	bool has_identities;   /* of any type, well formed or not */
	bool releases_address; /* Event-Trigger is UE_IP_ADDRESS_RELEASE */
	bool ambiguous; /* it does not say clearly which address, or which subscriber, it means */
};

struct summary avps_summarise(struct msg *msg);

/* Calls visit for each well-formed address in the message, however many there are. */
void avps_each_address(struct msg *msg, void (*visit)(const struct addresses *address));

/* Each identity is added whole or not at all. The request shows which dictionary the PCRF has. */
void avps_add_identities(struct msg *answer, struct msg *request,
			 const struct identities *identities);
