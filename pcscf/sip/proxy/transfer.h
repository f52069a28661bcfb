/*
 * The two ways in which a call is handed on (RFC 5589): one end refers the other to a third party,
 * or a new INVITE replaces or joins the call. The proxy's user decides which of them it allows.
 */
#pragma once

#include "pcscf/sip/proxy/relay.h"

/* Leave to call one URI, for 128*T1. It outlasts the call in which it was given. */
struct referral {
	struct addr caller; /* the address that may use it; of no family: any */
	char service[128];  /* these two are the user's notes */
	char hop[256];
	char target[512];
};

/* Takes the target from a REFER. One that asks for anything but an INVITE gives no leave. */
void proxy_note_referral(struct proxy *proxy, const struct message *refer,
			 const struct referral *notes);
/* The one that allows this request, or NULL. It is valid until the next is noted. */
const struct referral *proxy_find_referral(const struct proxy *proxy,
					   const struct message *request);

/* An established dialog that an INVITE names in Replaces (RFC 3891) or Join (RFC 3911). */
struct replacement {
	void *user;          /* the arg of its relay; NULL if the INVITE names none */
	enum party receiver; /* the end that is asked to accept the INVITE */
	bool from_peer;      /* the INVITE comes from the address of the other end */
	struct target target;
	const struct dialog *dialog;
};

/* The result is valid during the current handler. */
struct replacement proxy_find_replaced(const struct proxy *proxy, const struct message *request);
/* Gives the INVITE the Request-URI and the Route of a request within that dialog. */
void replacement_aim(const struct replacement *replacement, struct message *invite);
