/*
 * A PSAP hands an emergency call on: it refers the phone to a bridge or to another
 * PSAP, or it replaces the call. The new call passes the same E-CSCF as the old.
 */
#pragma once

#include "pcscf/call/call.h"
#include "pcscf/sip/proxy/transfer.h"

/*
 * For each request from the core within a call. A REFER lets the phone call its target, and no
 * other.
 */
void transfer_note_refer(const struct call *call, const struct message *request);
/* For a new emergency call: if it follows a referral, it gets that target and that E-CSCF. */
void transfer_follow_referral(struct call *call);

/*
 * The call that this request from the core may replace or join at its phone; user is NULL if none.
 */
struct replacement transfer_find_replaced(const struct calls *calls, const struct message *request);
/* The new call takes the place of the old. */
void transfer_replace(struct call *call, const struct replacement *replacement);
