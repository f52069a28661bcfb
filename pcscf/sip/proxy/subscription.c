/* The dialogs that SUBSCRIBE and REFER make (RFC 6665, RFC 3515). */
#include <string.h>
#include <utlist.h>

#include "pcscf/sip/proxy/relay_private.h"

enum {
	UNSTATED_LIFETIME_S = 3600
};

/* A lifetime of 0 would mean none; a fetch ends with its NOTIFY, or soon without. */
static void last_for(struct dialog *dialog, uint32_t seconds)
{
	dialog_refresh(dialog, seconds ? seconds : 1);
	relay_note_change(dialog->relay);
}

/* Its notifier's end is blank. */
static struct dialog *begin(struct relay *relay)
{
	struct dialog *dialog = dialog_new(relay);

	if (!dialog)
		return NULL;
	dialog->state = DIALOG_CONFIRMED;
	last_for(dialog, UNSTATED_LIFETIME_S);
	return dialog;
}

static struct dialog *complete(struct dialog *dialog, int notifier_error)
{
	struct relay *relay = dialog->relay;

	if (!notifier_error &&
	    end_copy(&dialog->ends[CALLER], relay->proxy->stack, &relay->caller) == 0)
		return dialog;
	dialog_discard(dialog);
	return NULL;
}

struct dialog *subscription_begin(struct relay *relay, const struct message *notify)
{
	struct dialog *dialog = begin(relay);

	return dialog ? complete(dialog, end_from_request(&dialog->ends[CALLEE],
							  relay->proxy->stack, notify))
		      : NULL;
}

static bool was_notified_by(const struct relay *relay, const char *tag)
{
	const struct dialog *dialog;

	LL_FOREACH(relay->dialogs, dialog)
		if (dialog->ends[CALLEE].tag && strcmp(dialog->ends[CALLEE].tag, tag) == 0)
			return true;
	return false;
}

static void take_expires(struct dialog *dialog, const struct message *response)
{
	uint32_t seconds;

	if (message_number(response, H_EXPIRES, &seconds))
		last_for(dialog, seconds);
}

void subscription_accept(struct relay *relay, const struct exchange *exchange,
			 const struct message *response)
{
	struct str refer_sub = message_value(response, H_REFER_SUB); /* RFC 4488 */
	struct dialog *dialog = dialog_find(relay, response->to_tag);

	if (!was_notified_by(relay, response->to_tag) && !str_starts_nocase(refer_sub, "false")) {
		dialog = begin(relay);
		if (dialog)
			dialog = complete(dialog, end_from_response(&dialog->ends[CALLEE], exchange,
								    response));
	}
	if (dialog)
		take_expires(dialog, response);
}

static void take_state(struct dialog *dialog, const struct message *notify)
{
	struct str params = message_value(notify, H_SUBSCRIPTION_STATE);
	struct str state = str_trim(str_cut(&params, ';'));
	struct str expires;
	uint64_t seconds;

	if (str_equal_nocase(state, "terminated"))
		dialog_end(dialog, ENDED_COMPLETE);
	else if (str_param(params, "expires", &expires) &&
		 str_to_number(expires, UINT32_MAX, &seconds) == 0)
		last_for(dialog, (uint32_t)seconds);
}

void subscription_update(struct dialog *dialog, const struct message *request,
			 const struct message *response)
{
	unsigned status = response ? response->status : 408;

	if (status == 481)
		dialog_end(dialog, ENDED_VANISHED);
	else if (request->method == sip_method_notify && status != 401 && status != 407)
		take_state(dialog, request);
	else if (request->method == sip_method_subscribe && status < 300)
		take_expires(dialog, response);
}
