/* The Contact values of a REGISTER, and of its 200. */
#pragma once

#include "pcscf/config/config.h"
#include "pcscf/ims/imei.h"
#include "pcscf/sip/message/name_addr.h"

struct contact {
	struct str uri;
	struct str params;
	struct str instance; /* the value of +sip.instance, or empty */
	bool emergency;
	bool misplaced; /* sos stands after the URI instead of in it */
	bool has_expires;
	uint32_t expires; /* from its parameter, or else from Expires */
};

/* Takes the next readable one from message_items(message, H_CONTACT). */
bool contact_next(struct items *items, const struct config *config, struct contact *contact);
bool contact_find_emergency(const struct message *message, const struct config *config,
			    struct contact *contact);

/* Whether a REGISTER's Contact is "*" (RFC 3261 10.2.2). */
bool contact_is_wildcard(const struct message *request);
/* The message's Expires. False if it has none that can be read. */
bool contact_default_expires(const struct message *message, uint32_t *seconds);

/* Whether a URI bears the emergency mark, in its present spelling or its former. */
bool contact_uri_is_emergency(struct str uri);
/* The device that the emergency Contact names, or else the first that names one. */
struct instance contact_instance(const struct message *request, const struct config *config);
