/* What the body of a reg event NOTIFY means for a binding (TS 24.229 5.2.4, RFC 3680 5.2). */
#pragma once

#include "pcscf/registration/binding.h"

/* What a subscription remembers from one body to the next. */
struct notice_history {
	int64_t version;     /* of the latest body in this dialog; -1 before the first */
	bool contact_listed; /* the notifier has listed the binding's contact, so it knows it */
	bool behind;         /* a partial body was missed, and no full one has come since */
};

enum notice {
	NOTICE_NOTHING_NEW,
	NOTICE_CHANGED, /* the binding or its history should be saved */
	NOTICE_ENDED    /* the binding should end */
};

/*
 * Changes the binding's identities and shortens it, as the body says. A body that ends the
 * subscription is marked last: a notifier may withhold its state there, so omissions mean nothing.
 */
enum notice reg_notice_apply(struct binding *binding, struct notice_history *history,
			     const struct message *notify, bool last);
