/* Reads the body of a reg event NOTIFY (RFC 3680 5). */
#pragma once

#include "pcscf/base/str.h"

/* What the document says about one contact of one identity. */
struct reginfo_entry {
	const char *aor;
	const char *contact; /* NULL if the identity is deregistered, with all its contacts */
	bool active;
	bool shortened;
	uint32_t expires; /* if shortened */
};

typedef void reginfo_handler(void *arg, const struct reginfo_entry *entry);

/* -EBADMSG, before any call of the handler, unless it is a well-formed reginfo with no DTD. */
int reginfo_read(struct str document, reginfo_handler *handler, void *arg);
