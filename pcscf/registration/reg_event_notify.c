/* The NOTIFYs of a subscription (RFC 6665 4.1.3). */
#include "pcscf/registration/reg_event_private.h"
#include "pcscf/registration/reg_retry.h"
#include "pcscf/sip/message/name_addr.h"

void reg_event_set_leaving(const struct registrar *registrar, const char *token, bool leaving)
{
	const struct binding *binding = NULL;

	while ((binding = bindings_with_token(registrar->bindings, str_of(token), binding)))
		if (binding->subscription)
			binding->subscription->ue_leaving = leaving;
}

static struct subscription *find(const struct registrar *registrar, struct message *notify)
{
	const url_t *url = uri_parse(notify->home, str_of(notify->uri));
	struct str token = str_of(url ? url->url_user : NULL);
	struct binding *binding = NULL;

	while ((binding = bindings_with_token(registrar->bindings, token, binding)))
		if (binding->subscription &&
		    reg_dialog_matches(&binding->subscription->dialog, notify))
			return binding->subscription;
	return NULL;
}

/* Whether a value of Event or Subscription-State, without its parameters, is that word. */
static bool is_value(struct str value, const char *word)
{
	return str_equal_nocase(str_trim(str_cut(&value, ';')), word);
}

/* Returns 0, or the status with which to refuse the NOTIFY. */
static unsigned check(const struct subscription *subscription, const struct message *notify)
{
	if (!subscription)
		return 481;
	if (!is_value(message_value(notify, H_EVENT), "reg"))
		return 489;
	return notify->cseq < subscription->dialog.notifier_cseq ? 500 : 0;
}

/* A NOTIFY makes the dialog or refreshes its target, so its 200 has these (RFC 3261 12.1.1). */
static struct message *new_acknowledgement(const struct subscription *subscription,
					   const struct message *notify)
{
	struct message *response = message_new_response(notify, 200, NULL);
	struct items routes = message_items(notify, H_RECORD_ROUTE);
	struct str route;

	while (response && items_next(&routes, &route))
		message_add(response, H_RECORD_ROUTE, "%.*s", STR_ARG(route));
	if (response)
		message_add(response, H_CONTACT, "<%s>", subscription_our_uri(subscription).s);
	return response;
}

/* It may free the subscription. Returns whether the binding should be saved. */
static bool follow_state(struct subscription *subscription, struct str state)
{
	struct str expires;
	uint64_t seconds;

	timer_stop(&subscription->timer_n);
	if (is_value(state, "terminated")) {
		subscription_start_anew(subscription, retry_after_termination(state));
		return true;
	}
	if (str_param(state, "expires", &expires) &&
	    str_to_number(expires, UINT32_MAX, &seconds) == 0) {
		subscription_take_expiry(subscription, (uint32_t)seconds);
		subscription->expiry_notified = true;
	}
	subscription_plan_refresh(subscription);
	return false;
}

static void take_notify(struct subscription *subscription, const struct message *notify)
{
	struct str state = message_value(notify, H_SUBSCRIPTION_STATE);
	struct binding *binding = subscription->binding;
	bool changed = reg_dialog_learn(&subscription->dialog, notify);
	enum notice notice = NOTICE_NOTHING_NEW;

	if (!is_value(state, "pending")) /* its body is a placeholder */
		notice = reg_notice_apply(binding, &subscription->history, notify,
					  is_value(state, "terminated"));
	if (notice == NOTICE_ENDED)
		binding_end(binding,
			    subscription->ue_leaving ? "deregistered" : "deregistered-by-core");
	else if (follow_state(subscription, state) || changed || notice == NOTICE_CHANGED)
		binding_save(binding);
}

void reg_event_notify(struct registrar *registrar, struct server_tx *tx)
{
	struct message *notify = server_tx_request(tx);
	struct subscription *subscription = find(registrar, notify);
	unsigned status = check(subscription, notify);
	struct message *response;

	if (status) {
		server_tx_reply(tx, status, NULL);
		return;
	}
	response = new_acknowledgement(subscription, notify);
	take_notify(subscription, notify);
	server_tx_respond(tx, response);
}
