/* Private: what a proxy remembers of a dialog. It is plain text and numbers, never a message. */
#pragma once

#include "pcscf/sip/proxy/exchange.h"

enum probe_result {
	PROBE_ALIVE,
	PROBE_SILENT,
	PROBE_FORGOTTEN
};

struct end {
	char *tag;
	char *party;   /* its From or To, with the tag */
	char *target;  /* "" if it gave no usable Contact */
	char *routes;  /* from us to it: see route_set.h */
	uint32_t cseq; /* the highest that it has sent */

	struct flow used; /* the one that the dialog was made over; a UE's follows its requests */
	struct flow flow; /* to the next hop */
	struct keyed hold;

	struct dialog *dialog;
	struct client_tx *probe;
	enum probe_result result;
};

enum dialog_state {
	DIALOG_EARLY,
	DIALOG_CONFIRMED,
	DIALOG_ENDED /* it stays in memory until its relay ends */
};

struct dialog {
	struct relay *relay;
	struct dialog *next;
	enum dialog_state state;
	struct end ends[2]; /* by enum party */
	bool awaits_ack;
	bool hanging_up; /* a BYE is on its way */

	uint32_t lifetime_s; /* from the last refresh; 0 if no timer was agreed */
	int64_t refreshed_ms;
	bool in_use; /* since then, one end has answered a request of the other */
	struct timer expiry;
	int64_t active_ms;
	struct timer check;
	unsigned strikes; /* rounds of probes in a row that one end has not answered */
};

static inline enum party other_party(enum party party)
{
	return party == CALLER ? CALLEE : CALLER;
}

/* end.c. Whatever fails, for want of memory, leaves the end fit for end_clear(). */
int end_from_request(struct end *end, struct stack *stack, const struct message *request);
int end_from_response(struct end *end, const struct exchange *exchange,
		      const struct message *response);
int end_copy(struct end *end, struct stack *stack, const struct end *from);
void end_clear(struct end *end, struct stack *stack);
/* Works out the next hop anew. */
void end_aim(struct end *end, struct stack *stack);
/* These two return whether anything changed. */
bool end_refresh_target(struct end *end, struct stack *stack, const struct message *message);
bool end_move(struct end *end, struct stack *stack, const struct flow *flow);
/* Whether a message from there can be this end's. */
bool end_is_at(const struct end *end, const struct flow *source);

/* dialog.c */
/* An early one with blank ends, in the relay's list; or NULL. */
struct dialog *dialog_new(struct relay *relay);
void dialog_free(struct dialog *dialog);
/* Among those that have not ended. */
struct dialog *dialog_find(const struct relay *relay, const char *callee_tag);
/* If it was the relay's last, that is how the relay ends. */
void dialog_end(struct dialog *dialog, enum ending ending);
/* Ends it without consequences for the relay. */
void dialog_discard(struct dialog *dialog);
/* A request of our own, as if the other end had sent it. */
struct message *dialog_request(const struct dialog *dialog, enum party to, const char *method,
			       uint32_t cseq);
/* reason is a value for Reason, or NULL. */
void dialog_send_bye(struct dialog *dialog, enum party to, const char *reason);

/* liveness.c */
/* It ends after so many seconds, unless it is refreshed again; with 0, when its ends vanish. */
void dialog_refresh(struct dialog *dialog, uint32_t lifetime_s);
/* Both ends have shown that they know the dialog. */
void dialog_note_activity(struct dialog *dialog);
/* Probes the ends after 64*T1, unless they show activity first. */
void dialog_doubt(struct dialog *dialog);
/* Starts the timers of a restored dialog. */
void dialog_resume(struct dialog *dialog);
void dialog_stop_watching(struct dialog *dialog);
