/* One of the phone's two registrations: normal (TS 24.229 5.1.1) or for emergency (5.1.6.2). */
#pragma once

#include "pcscf/sip/transaction/transaction.h"
#include "tools/lab/ue/credentials.h"
#include "tools/lab/ue/protection.h"

struct phone;

/* The last response of a procedure, or NULL and an error; as phone_done_by() takes them. */
typedef void registration_handler(struct phone *phone, const struct message *response, int error);

struct registration {
	struct phone *phone;
	bool registered;
	bool refused; /* the latest attempt to register was */

	/* From the latest 200. */
	char identity[256]; /* to call with */
	char path[512];     /* the P-CSCF's URI, or empty */
	struct buf service_route;

	enum auth auth;
	struct credentials credentials;
	struct protection *protection;
	char call_id[25];
	char tag[13];
	uint32_t cseq;

	/* The procedure under way. */
	struct client_tx *tx;
	unsigned expires_s;
	unsigned requests;
	bool challenged;
	registration_handler *handler;
};

void registration_init(struct registration *registration, struct phone *phone);
/* After the phone's stack: see protection_free(). */
void registration_free(struct registration *registration);

/*
 * Registers, refreshes or, with 0 seconds, deregisters. A fault of our own, such as a missing key,
 * ends the phone's task instead of reaching the handler.
 */
void registration_start(struct registration *registration, unsigned expires_s,
			registration_handler *handler);
void registration_abandon(struct registration *registration);

/* Whether the URI is that of its Contact. */
bool registration_has_contact(const struct registration *registration, struct str uri);
