/* A subscriber's registered contact. */
#pragma once

#include "pcscf/base/loop.h"
#include "pcscf/sip/message/name_addr.h"
#include "tools/lab/scscf/subscribers.h"

enum {
	BINDINGS_MAX = 8 /* of one subscriber */
};

/* Read the members freely. */
struct binding {
	struct subscriber *subscriber;
	char id[17]; /* kept across refreshes; also names its temporary GRUU */
	char *uri;
	const char *mark;  /* in an emergency contact, "sos" or "reg-type=sos"; else NULL */
	struct buf params; /* the Contact's, but for expires and the GRUUs */
	char gr[48];       /* of its public GRUU; empty if it has none */
	struct buf path;
	struct flow reach;
	char *call_id;
	uint32_t cseq;
	bool refreshed;
	struct timer expiry;
	struct binding *prev, *next;
};

const char *emergency_mark(struct str uri);

/* The binding that this Contact would refresh: of its kind, and with its instance or URI. */
struct binding *binding_find(const struct subscriber *subscriber, const struct name_addr *contact);
/* Adds it as the newest, in place of any that it refreshes. On NULL nothing has changed. */
struct binding *binding_new(struct subscriber *subscriber, const struct message *request,
			    const struct name_addr *contact, unsigned seconds);
/* Logs why, in a word of RFC 3680 5.1, tells the watchers of a normal one, and frees it. */
void binding_end(struct binding *binding, const char *event);
/* Ends all the normal ones, and returns whether there were any. */
bool bindings_end_normal(struct subscriber *subscriber, const char *event);
void binding_free(struct binding *binding);

unsigned binding_seconds_left(const struct binding *binding);
/* Appends the value for a 200's Contact. */
void binding_write_contact(struct buf *out, const struct binding *binding);

/* The binding that a GRUU of ours names, or NULL. */
struct binding *binding_of_gruu(const struct subscribers *subscribers, struct str uri);
