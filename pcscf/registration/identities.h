/* A set of public user identities, written as P-Associated-URI lists them: the default first. */
#pragma once

#include "pcscf/ims/identity.h"
#include "pcscf/sip/message/message.h"

/* The default identity's URI, or nothing. */
struct str identities_default(const char *set);
bool identities_contain(const char *set, struct str uri);
/*
 * For an identity of the set: itself if it is a SIP URI, else the SIP URI with its number,
 * if any.
 */
struct str identities_sip_form(const char *set, struct str uri);
/* The user's telephone number: the first global one, or else the likeliest that has no plus. */
void identities_msisdn(const char *set, struct identity *identity);

/* Adds a URI at the end of a set that is being built. */
void identities_add(struct buf *set, struct str uri);
/* Adds those of a set, but for one. */
void identities_add_except(struct buf *set, const char *from, struct str unwanted);

/*
 * TS 24.229 5.2.6.3.1: replaces P-Preferred-Identity with P-Asserted-Identity, which names what was
 * preferred if the set holds it, and else the default. A tel URI comes after its SIP form, since
 * many servers read only the first identity and can route only to a SIP URI. With paired, the
 * chosen identity comes first, and is always joined by one of the other form (5.2.10.3).
 */
void identities_assert(struct message *message, const char *set, bool paired);
