/* Reads the body of a reg event NOTIFY (RFC 3680 5). */
#pragma once

#include "pcscf/base/str.h"

struct reginfo {
	bool full;       /* it lists all contacts, and not only those that have changed */
	int64_t version; /* -1 if it has none that can be read */
	void *tree;
};

/* What the document says about one contact under one identity. */
struct reginfo_entry {
	const char *aor;
	enum reginfo_state {
		REGINFO_UNLISTED,
		REGINFO_TERMINATED, /* the contact, or the identity with all its contacts */
		REGINFO_ACTIVE
	} state;
	bool shortened;
	uint32_t expires; /* if shortened */
};

typedef void reginfo_handler(void *arg, const struct reginfo_entry *entry);

/* -EBADMSG, with nothing to close, unless it is a well-formed reginfo with no DTD. */
int reginfo_open(struct reginfo *reginfo, struct str document);
void reginfo_close(struct reginfo *reginfo);

/* Reports on that contact under each identity. An emergency contact is never taken for it. */
void reginfo_visit(const struct reginfo *reginfo, struct str contact, reginfo_handler *handler,
		   void *arg);
