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
	    end_copy(&dialog->ends[CALLER], relay->proxy->stack, &relay->caller) == 0 &&
	    dialog_enter(dialog) == 0)
		return dialog;
	dialog_discard(dialog);
	return NULL;
}

struct dialog *subscription_begin(struct relay *relay, struct server_tx *notify)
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

/* RFC 4488. */
static bool declines_subscription(const struct message *response)
{
	return str_starts_nocase(message_value(response, H_REFER_SUB), "false");
}

void subscription_accept(struct relay *relay, const struct exchange *exchange,
			 const struct message *response)
{
	struct dialog *dialog = dialog_find(relay, response->to_tag);

	if (!was_notified_by(relay, response->to_tag) && !declines_subscription(response)) {
		dialog = begin(relay);
		if (dialog)
			dialog = complete(dialog, end_from_response(&dialog->ends[CALLEE], exchange,
								    response));
	}
	if (dialog)
		take_expires(dialog, response);
}

static bool terminates(const struct message *notify)
{
	struct str params = message_value(notify, H_SUBSCRIPTION_STATE);

	return str_equal_nocase(str_trim(str_cut(&params, ';')), "terminated");
}

bool status_ends_subscription(unsigned status)
{
	return status == 404 || status == 405 || status == 410 || status == 416 ||
	       (status >= 480 && status <= 485) || status == 489 || status == 501 || status == 604;
}

/* A notifier also gives up when its NOTIFY is not answered, which includes our own 408 and 430. */
static bool notify_failed(unsigned status)
{
	return status_ends_subscription(status) || status == 408 || status == 430;
}

static unsigned status_of(const struct message *response)
{
	return response ? response->status : 408;
}

static bool is_challenge(unsigned status)
{
	return status == 401 || status == 407;
}

static void take_notify(struct dialog *dialog, const struct message *notify, unsigned status)
{
	struct str expires;
	uint64_t seconds;

	if (terminates(notify) && !is_challenge(status))
		dialog_end(dialog, ENDED_COMPLETE);
	else if (notify_failed(status))
		dialog_end(dialog, ENDED_VANISHED);
	else if (status < 300 &&
		 str_param(message_value(notify, H_SUBSCRIPTION_STATE), "expires", &expires) &&
		 str_to_number(expires, UINT32_MAX, &seconds) == 0)
		last_for(dialog, (uint32_t)seconds);
}

void subscription_update(struct dialog *dialog, const struct message *request,
			 const struct message *response)
{
	bool refresh = request->method == sip_method_subscribe;
	unsigned status = status_of(response);

	if (request->method == sip_method_notify)
		take_notify(dialog, request, status);
	else if (status == 481 || (refresh && status_ends_subscription(status)))
		dialog_end(dialog, ENDED_VANISHED);
	else if (refresh && status < 300)
		take_expires(dialog, response);
}

/*
 * Counted before the answer, which a NOTIFY may overtake. A further SUBSCRIBE is taken for a
 * refresh.
 */
void subscription_ask_in_call(struct dialog *dialog, const struct message *request)
{
	if (request->method == sip_method_refer ||
	    (request->method == sip_method_subscribe && !dialog->subscriptions))
		dialog->subscriptions++;
}

static bool ends_usage(const struct message *request, const struct message *response)
{
	unsigned status = status_of(response);

	if (request->method == sip_method_refer)
		return status >= 300 || declines_subscription(response);
	if (request->method == sip_method_subscribe)
		return status_ends_subscription(status);
	return request->method == sip_method_notify && !is_challenge(status) &&
	       (terminates(request) || notify_failed(status));
}

void subscription_update_in_call(struct dialog *dialog, const struct message *request,
				 const struct message *response)
{
	if (!dialog->subscriptions || !ends_usage(request, response))
		return;
	if (--dialog->subscriptions == 0 && dialog->state == DIALOG_HUNG_UP)
		dialog_end(dialog, dialog->relay->ending);
}
