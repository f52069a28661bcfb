/* The dialog of our subscription to a reg event (RFC 6665 4.4). */
#pragma once

#include <jansson.h>

#include "pcscf/sip/message/message.h"

struct reg_dialog {
	char call_id[33];
	char tag[17];
	uint32_t cseq;
	uint32_t notifier_cseq;
	bool confirmed;   /* by a NOTIFY. Until then, what follows comes from the 200 */
	char *remote_tag; /* NULL until either has come */
	char *target;
	char *route; /* a value for Route, or NULL */
};

/* Forgets the dialog, and makes the Call-ID and tag of another. */
void reg_dialog_begin(struct reg_dialog *dialog);
void reg_dialog_clear(struct reg_dialog *dialog);

/* Whether the NOTIFY belongs to it. Of a forked SUBSCRIBE only one notifier does (RFC 3680 4.9). */
bool reg_dialog_matches(const struct reg_dialog *dialog, const struct message *notify);
/* Takes a 2xx to our SUBSCRIBE, or a NOTIFY that matches. Returns whether it should be saved. */
bool reg_dialog_learn(struct reg_dialog *dialog, const struct message *message);

/* The next SUBSCRIBE from us to the identity, with only the fields that the dialog settles. */
struct message *reg_dialog_subscribe(struct reg_dialog *dialog, const char *us,
				     struct str identity);

/* An object to which the caller may add, or NULL. */
json_t *reg_dialog_save(const struct reg_dialog *dialog);
/* Begins another if none was saved. */
void reg_dialog_restore(struct reg_dialog *dialog, const json_t *saved);
