/* The SUBSCRIBEs of a subscription, their responses, and when the next one is due. */
#include <stdlib.h>
#include <sys/param.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/registration/identities.h"
#include "pcscf/registration/reg_event_private.h"
#include "pcscf/registration/reg_retry.h"
#include "pcscf/request/contact.h"
#include "pcscf/request/routes.h"

enum {
	OUTLIVE_S = 600,       /* 5.2.3: the subscription lasts longer than the registration */
	REFRESH_EARLY_S = 600, /* 5.2.3: or halfway, if that comes first */
	GRANTED_NOTHING_S =
		60,   /* a subscription with no time is over: its last NOTIFY comes first */
	CALM_S = 120, /* a setback this long after a SUBSCRIBE starts a new series */
	MAX_BACKOFF_S = 900,
};

static void subscribe(void *arg);

static void stop_waiting(struct subscription *subscription)
{
	lookup_cancel(subscription->lookup);
	subscription->lookup = NULL;
	if (subscription->tx)
		client_tx_abandon(subscription->tx);
	subscription->tx = NULL;
	timer_stop(&subscription->timer_n);
	timer_stop(&subscription->timer);
}

void subscription_free(struct subscription *subscription)
{
	if (!subscription)
		return;
	subscription->binding->subscription = NULL;
	stop_waiting(subscription);
	reg_dialog_clear(&subscription->dialog);
	free(subscription);
}

static void subscribe_in(struct subscription *subscription, int64_t seconds)
{
	timer_start(&subscription->timer, seconds * 1000, subscribe, subscription);
}

/* The wait doubles with each setback in a row, so that no notifier can keep us in a tight loop. */
static int64_t back_off(struct subscription *subscription, int64_t least_s)
{
	if (clock_now_ms() - subscription->sent_ms > CALM_S * 1000L)
		subscription->backoff_s = 0;
	subscription->backoff_s = MIN(MAX(2 * subscription->backoff_s, 1), MAX_BACKOFF_S);
	return MAX(least_s, subscription->backoff_s);
}

void subscription_take_expiry(struct subscription *subscription, uint32_t expires)
{
	int64_t seconds = expires > 2 * REFRESH_EARLY_S ? expires - REFRESH_EARLY_S : expires / 2;

	subscription->expires_ms = clock_now_ms() + expires * INT64_C(1000);
	if (!seconds)
		seconds = back_off(subscription, expires ? 0 : GRANTED_NOTHING_S);
	subscription->refresh_ms = clock_now_ms() + 1000 * seconds;
}

/* A refresh brings the full state, so one that has missed a change does not wait (RFC 3680 5.2). */
void subscription_plan_refresh(struct subscription *subscription)
{
	int64_t due_ms = subscription->refresh_ms;

	if (subscription->history.behind)
		due_ms = MIN(due_ms, subscription->sent_ms + 1000L * subscription->backoff_s);
	if (!subscription->tx)
		timer_start(&subscription->timer, MAX(due_ms - clock_now_ms(), 0), subscribe,
			    subscription);
}

void subscription_start_anew(struct subscription *subscription, int64_t least_s)
{
	if (least_s == RETRY_NEVER) {
		subscription_free(subscription);
		return;
	}
	stop_waiting(subscription);
	reg_dialog_begin(&subscription->dialog);
	subscription->history.version = -1;
	subscription->history.behind = false;
	subscription->expires_ms = 0;
	subscribe_in(subscription, back_off(subscription, least_s));
}

static void log_failure(const struct subscription *subscription, struct log_field cause)
{
	log_warning("subscription_failed", log_text("call_id", subscription->dialog.call_id), cause,
		    log_identity("aor", subscription->binding->values.aor));
}

/*
 * RFC 6665 4.1.2.4. It wants a NOTIFY after each refresh too, but Kamailio 5.6 sends none and goes
 * on notifying. So we insist on that NOTIFY only if we need the full state that it brings.
 */
static void on_timer_n(void *arg)
{
	struct subscription *subscription = arg;

	if (subscription->tx) /* timer F runs out in the same moment, and decides */
		return;
	if (subscription->dialog.confirmed && !subscription->history.behind)
		return;
	log_failure(subscription, log_text("error", "no NOTIFY came"));
	subscription_start_anew(subscription, 0);
	binding_save(subscription->binding);
}

/* RFC 6665 4.1.2.2: most failures of a refresh leave the subscription valid until it expires. */
static void take_failed_refresh(struct subscription *subscription, const struct message *response)
{
	int64_t left_s = (subscription->expires_ms - clock_now_ms()) / 1000;
	int64_t wait_s = retry_after_failure(response);

	if (left_s <= 0 || (response && status_ends_subscription(response->status)))
		subscription_start_anew(subscription, 0);
	else if (wait_s == RETRY_NEVER || wait_s > left_s)
		subscribe_in(subscription, left_s);
	else
		subscribe_in(subscription, back_off(subscription, wait_s));
}

/* RFC 3261 21.4.17. False unless the response asks for a longer time than we have offered. */
static bool take_minimum(struct subscription *subscription, const struct message *response)
{
	uint64_t seconds;

	if (!response || response->status != 423 ||
	    str_to_number(message_value(response, H_MIN_EXPIRES), UINT32_MAX, &seconds) ||
	    seconds <= subscription->min_expires)
		return false;
	subscription->min_expires = (uint32_t)seconds;
	return true;
}

static void take_failure(struct subscription *subscription, const struct message *response)
{
	timer_stop(&subscription->timer_n);
	log_failure(subscription, log_number("status", response ? response->status : 408));
	if (take_minimum(subscription, response))
		subscribe_in(subscription, back_off(subscription, 0));
	else if (subscription->dialog.remote_tag)
		take_failed_refresh(subscription, response);
	else
		subscription_start_anew(subscription, retry_after_failure(response));
}

static void take_success(struct subscription *subscription, const struct message *response)
{
	uint32_t expires = 2 * REFRESH_EARLY_S;

	contact_default_expires(response, &expires);
	reg_dialog_learn(&subscription->dialog, response);
	if (!subscription->expiry_notified)
		subscription_take_expiry(subscription, expires);
	subscription_plan_refresh(subscription);
}

static void on_response(void *arg, struct message *response, int error UNUSED)
{
	struct subscription *subscription = arg;
	struct binding *binding = subscription->binding;

	if (response && response->status < 200)
		return;
	subscription->tx = NULL;
	if (!response || response->status >= 300) {
		take_failure(subscription, response); /* which may free the subscription */
		binding_save(binding);
		return;
	}
	take_success(subscription, response);
	if (subscription->dialog.confirmed) /* or else the first NOTIFY saves it */
		binding_save(binding);
}

struct own_uri subscription_our_uri(const struct subscription *subscription)
{
	return routes_path_uri(subscription->registrar->routes, subscription->binding->values.token,
			       false);
}

static struct message *new_subscribe(struct subscription *subscription)
{
	const struct binding *binding = subscription->binding;
	int64_t expires = binding_remaining_ms(binding) / 1000 + OUTLIVE_S;
	struct own_uri us = subscription_our_uri(subscription);
	struct message *request = reg_dialog_subscribe(
		&subscription->dialog, us.s, identities_default(binding->values.identities));

	if (!request)
		return NULL;
	message_add(request, H_CONTACT, "<%s>", us.s);
	message_add(request, H_P_ASSERTED_IDENTITY, "<%s>", us.s);
	message_add(request, H_P_CHARGING_VECTOR, "icid-value=%s", request->call_id);
	message_add(request, H_EVENT, "reg");
	message_add(request, H_ACCEPT, "application/reginfo+xml");
	message_add(request, H_EXPIRES, "%lld", (long long)MAX(expires, subscription->min_expires));
	return request;
}

/* The dialog's route set, or else its target; empty before there is a dialog. */
static const char *route_of(const struct subscription *subscription, struct buf *scratch)
{
	if (subscription->dialog.route)
		return subscription->dialog.route;
	identities_add(scratch, str_of(subscription->dialog.target));
	return buf_text(scratch);
}

static bool next_hop(const struct subscription *subscription, struct hop *hop)
{
	struct routes *routes = subscription->registrar->routes;
	struct hops_cursor cursor = { 0 };
	struct buf scratch = { 0 };
	bool found = routes_first_hop(routes, route_of(subscription, &scratch), hop);

	buf_free(&scratch);
	return found || hops_next(routes_hops(routes, HOPS_ICSCF), &cursor, hop);
}

static void send_subscribe(struct subscription *subscription)
{
	const struct registrar *registrar = subscription->registrar;
	struct hop hop;

	if (subscription->history.behind)
		back_off(subscription, 0);
	subscription->expiry_notified = false;
	subscription->sent_ms = clock_now_ms();
	if (next_hop(subscription, &hop))
		subscription->tx =
			client_tx_start(proxy_stack(registrar->proxy), new_subscribe(subscription),
					&hop.flow, on_response, subscription);
	if (!subscription->tx)
		subscribe_in(subscription, back_off(subscription, 0));
	else if (!timer_running(&subscription->timer_n))
		timer_start(&subscription->timer_n, 64L * registrar->config->sip.stack.t1_ms,
			    on_timer_n, subscription);
}

static void on_looked_up(void *arg, const struct hop *hop UNUSED)
{
	struct subscription *subscription = arg;

	subscription->lookup = NULL;
	timer_stop(&subscription->timer); /* a NOTIFY may have planned a refresh meanwhile */
	send_subscribe(subscription);
}

static void subscribe(void *arg)
{
	struct subscription *subscription = arg;
	struct buf scratch = { 0 };

	if (subscription->lookup)
		return;
	subscription->lookup =
		routes_await(subscription->registrar->routes, route_of(subscription, &scratch),
			     on_looked_up, subscription);
	buf_free(&scratch);
	if (!subscription->lookup)
		send_subscribe(subscription);
}

struct subscription *subscription_new(struct registrar *registrar, struct binding *binding)
{
	struct subscription *subscription = malloc(sizeof *subscription);

	if (subscription)
		*subscription = (struct subscription){ registrar, binding, .history.version = -1 };
	return subscription;
}

void reg_event_subscribe(struct registrar *registrar, struct binding *binding)
{
	if (binding->subscription || !registrar->config->reg_event)
		return;
	binding->subscription = subscription_new(registrar, binding);
	if (!binding->subscription)
		return;
	reg_dialog_begin(&binding->subscription->dialog);
	subscribe_in(binding->subscription, 0);
}
