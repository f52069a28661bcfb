/* A set of public user identities, written as P-Associated-URI lists them: the default first. */
#pragma once

#include "pcscf/ims/identity.h"
#include "pcscf/sip/message/message.h"

/* The default identity's URI, or nothing. */
struct str identities_default(const char *set);
bool identities_contain(const char *set, struct str uri);
/* The number of the first identity that is a global telephone number. */
void identities_msisdn(const char *set, struct identity *identity);

/* Adds a URI at the end of a set that is being built. */
void identities_add(struct buf *set, struct str uri);
/* Adds those of a set, but for one. */
void identities_add_except(struct buf *set, const char *from, struct str unwanted);

/*
 * TS 24.229 5.2.6.3.1: replaces P-Preferred-Identity with P-Asserted-Identity, which names what was
 * preferred if the set holds it, and else the default. With paired, a SIP URI is joined by the
 * set's first tel URI, or the reverse (5.2.10.3).
 */
void identities_assert(struct message *message, const char *set, bool paired);
