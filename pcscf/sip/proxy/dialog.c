#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/sip/proxy/relay_private.h"
#include "pcscf/sip/transaction/client_tx.h"
#include "pcscf/sip/transaction/route_set.h"

enum {
	/* What was stored may lag a few requests behind; a gap is allowed (RFC 3261 12.2.2). */
	RESTORED_CSEQ_GAP = 16
};

struct dialog *dialog_new(struct relay *relay)
{
	struct dialog *dialog = calloc(1, sizeof *dialog);

	if (!dialog)
		return NULL;
	dialog->relay = relay;
	dialog->ends[CALLER].dialog = dialog->ends[CALLEE].dialog = dialog;
	LL_APPEND(relay->dialogs, dialog);
	relay->dialog_count++;
	return dialog;
}

void dialog_free(struct dialog *dialog)
{
	struct relay *relay = dialog->relay;

	LL_DELETE(relay->dialogs, dialog);
	dialog_discard(dialog);
	end_clear(&dialog->ends[CALLER], relay->proxy->stack);
	end_clear(&dialog->ends[CALLEE], relay->proxy->stack);
	free(dialog);
}

struct key dialog_key(struct str call_id, struct str caller_tag, struct str callee_tag)
{
	return KEY(call_id, caller_tag, callee_tag);
}

int dialog_enter(struct dialog *dialog)
{
	struct relay *relay = dialog->relay;

	return key_table_add(&relay->proxy->dialogs, &dialog->keyed,
			     dialog_key(str_of(relay->call_id), str_of(dialog->ends[CALLER].tag),
					str_of(dialog->ends[CALLEE].tag)));
}

struct dialog *dialog_find(const struct relay *relay, const char *callee_tag)
{
	struct dialog *dialog;

	LL_FOREACH(relay->dialogs, dialog)
		if (dialog->state != DIALOG_ENDED &&
		    strcmp(dialog->ends[CALLEE].tag, callee_tag) == 0)
			return dialog;
	return NULL;
}

void dialog_discard(struct dialog *dialog)
{
	dialog->state = DIALOG_ENDED;
	key_table_remove(&dialog->relay->proxy->dialogs, &dialog->keyed);
	dialog_stop_watching(dialog);
}

void dialog_end(struct dialog *dialog, enum ending ending)
{
	struct relay *relay = dialog->relay;
	bool was_confirmed = dialog->state == DIALOG_CONFIRMED || dialog->state == DIALOG_HUNG_UP;

	dialog_discard(dialog);
	if (!was_confirmed)
		return;
	if (relay->state == RELAY_ANSWERED && !relay_established(relay) && !relay_hung_up(relay))
		relay_end(relay, ending);
	else
		relay_note_change(relay);
}

/* A transferor hangs up without waiting to hear how the transfer went (RFC 5589 6.1). */
void dialog_hang_up(struct dialog *dialog, enum ending ending)
{
	struct relay *relay = dialog->relay;

	if (!dialog->subscriptions || dialog->state != DIALOG_CONFIRMED) {
		dialog_end(dialog, ending);
		return;
	}
	dialog->state = DIALOG_HUNG_UP;
	dialog_refresh(dialog, relay->proxy->limits.timer_c_s);
	relay->ending = ending;
	relay_note_change(relay);
}

struct message *dialog_request(const struct dialog *dialog, enum party to, const char *method,
			       uint32_t cseq)
{
	const struct end *end = &dialog->ends[to];
	struct target target = end_target(end);
	struct message *request = message_new_request(
		&(struct request_parts){ .method = method,
					 .uri = "sip:",
					 .from = dialog->ends[other_party(to)].party,
					 .to = end->party,
					 .call_id = dialog->relay->call_id,
					 .cseq = cseq });

	if (request)
		route_apply(request, str_of(end->routes), str_of(end->target), &target.flow);
	alias_request(dialog->relay, dialog, request, other_party(to));
	return request;
}

/* The caller's own ACK will find no dialog any more. */
static void acknowledge(struct dialog *dialog)
{
	struct message *ack = dialog_request(dialog, CALLEE, "ACK", dialog->relay->caller.cseq);
	struct target target = end_target(&dialog->ends[CALLEE]);

	stack_send_by(dialog->relay->proxy->stack, ack, &target.flow, target.way);
	message_free(ack);
}

void dialog_send_bye(struct dialog *dialog, enum party to, const char *reason)
{
	uint32_t last = dialog->ends[other_party(to)].cseq;
	struct target target = end_target(&dialog->ends[to]);
	uint32_t step = dialog->relay->restored ? RESTORED_CSEQ_GAP : 1;
	struct message *bye = dialog_request(dialog, to, "BYE",
					     last < UINT32_MAX - step ? last + step : UINT32_MAX);

	if (to == CALLEE && dialog->awaits_ack)
		acknowledge(dialog);
	if (bye && reason)
		message_add_value(bye, H_REASON, str_of(reason));
	client_tx_fire(dialog->relay->proxy->stack, bye, &target.flow, target.way);
}
