#include "pcscf/registration/reg_event.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/base/random.h"
#include "pcscf/registration/identities.h"
#include "pcscf/registration/reg_notice.h"
#include "pcscf/request/contact.h"
#include "pcscf/request/routes.h"

enum {
	OUTLIVE_S = 600,       /* 5.2.3: the subscription lasts longer than the registration */
	REFRESH_EARLY_S = 600, /* 5.2.3: or halfway, if that comes first */
	RETRY_S = 60,
};

/* While a SUBSCRIBE is out it has tx; between two, the timer runs. */
struct subscription {
	struct registrar *registrar;
	struct binding *binding;
	struct client_tx *tx;
	struct timer timer;
	uint32_t cseq;
	uint32_t notifier_cseq;
	bool refreshing; /* the last SUBSCRIBE went out within the dialog */
	char call_id[33];
	char tag[17];
	char *remote_tag; /* these three make the dialog; NULL before it */
	char *target;
	char *route;
};

static void forget_dialog(struct subscription *subscription)
{
	free(subscription->remote_tag);
	free(subscription->target);
	free(subscription->route);
	subscription->remote_tag = subscription->target = subscription->route = NULL;
}

void subscription_free(struct subscription *subscription)
{
	if (!subscription)
		return;
	subscription->binding->subscription = NULL;
	if (subscription->tx)
		client_tx_abandon(subscription->tx);
	timer_stop(&subscription->timer);
	forget_dialog(subscription);
	free(subscription);
}

/* RFC 3261 12.1: a response lists the route from its far end, a request from its near end. */
static char *route_set_of(const struct message *message)
{
	struct items items = message_items(message, H_RECORD_ROUTE);
	struct buf route = { 0 };
	struct str item;

	while (items_next(&items, &item)) {
		struct buf longer = { 0 };
		struct str first = message->status ? item : buf_str(&route);
		struct str second = message->status ? buf_str(&route) : item;

		buf_printf(&longer, "%.*s%s%.*s", STR_ARG(first), route.len ? ", " : "",
			   STR_ARG(second));
		buf_free(&route);
		route = longer;
	}
	return route.data;
}

/* From the 200 or the first NOTIFY, whichever comes first. */
static void learn_dialog(struct subscription *subscription, const struct message *message)
{
	struct name_addr contact;

	if (subscription->remote_tag || message_name_addr(message, H_CONTACT, &contact))
		return;
	subscription->remote_tag = strdup(message->status ? message->to_tag : message->from_tag);
	subscription->target = str_dup(contact.uri);
	subscription->route = route_set_of(message);
	if (!subscription->remote_tag || !subscription->target)
		forget_dialog(subscription);
}

static void subscribe(void *arg);

static void subscribe_in(struct subscription *subscription, int64_t seconds)
{
	timer_start(&subscription->timer, seconds * 1000, subscribe, subscription);
}

static void refresh_before(struct subscription *subscription, uint32_t expires)
{
	int64_t seconds = expires > 2 * REFRESH_EARLY_S ? expires - REFRESH_EARLY_S : expires / 2;

	subscribe_in(subscription, seconds ? seconds : 1);
}

static void start_anew_in(struct subscription *subscription, int64_t seconds)
{
	if (subscription->tx)
		client_tx_abandon(subscription->tx);
	subscription->tx = NULL;
	forget_dialog(subscription);
	random_hex(subscription->call_id, sizeof subscription->call_id);
	random_hex(subscription->tag, sizeof subscription->tag);
	subscription->notifier_cseq = 0;
	subscribe_in(subscription, seconds);
}

static void on_response(void *arg, struct message *response, int error UNUSED)
{
	struct subscription *subscription = arg;
	unsigned status = response ? response->status : 408;
	uint32_t expires = 2 * REFRESH_EARLY_S;

	if (status < 200)
		return;
	subscription->tx = NULL;
	if (response)
		contact_default_expires(response, &expires);
	if (status < 300 && expires) {
		learn_dialog(subscription, response);
		refresh_before(subscription, expires);
		binding_save(subscription->binding);
		return;
	}
	log_warning("subscription_failed", log_text("call_id", subscription->call_id),
		    log_number("status", status),
		    log_identity("aor", subscription->binding->values.aor));
	if (subscription->refreshing)
		start_anew_in(subscription, 0);
	else if (status == 408 || status == 480 || status == 503)
		start_anew_in(subscription, RETRY_S);
	else
		subscription_free(subscription); /* the next REGISTER tries again */
}

static struct message *new_subscribe(struct subscription *subscription)
{
	const struct binding *binding = subscription->binding;
	const char *remote_tag = subscription->remote_tag;
	struct own_uri us =
		routes_path_uri(subscription->registrar->routes, binding->values.token, false);
	struct str identity = identities_default(binding->values.identities);
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct request_parts parts = {
		.method = "SUBSCRIBE",
		.uri = remote_tag ? subscription->target
				  : su_sprintf(home, "%.*s", STR_ARG(identity)),
		.from = su_sprintf(home, "<%s>;tag=%s", us.s, subscription->tag),
		.to = su_sprintf(home, "<%.*s>%s%s", STR_ARG(identity), remote_tag ? ";tag=" : "",
				 remote_tag ? remote_tag : ""),
		.call_id = subscription->call_id,
		.cseq = ++subscription->cseq,
	};
	struct message *request =
		parts.uri && parts.from && parts.to ? message_new_request(&parts) : NULL;

	su_home_deinit(home);
	if (!request)
		return NULL;
	if (subscription->route)
		message_add(request, H_ROUTE, "%s", subscription->route);
	message_add(request, H_CONTACT, "<%s>", us.s);
	message_add(request, H_P_ASSERTED_IDENTITY, "<%s>", us.s);
	message_add(request, H_P_CHARGING_VECTOR, "icid-value=%s", subscription->call_id);
	message_add(request, H_EVENT, "reg");
	message_add(request, H_ACCEPT, "application/reginfo+xml");
	message_add(request, H_EXPIRES, "%lld",
		    (long long)binding_remaining_ms(binding) / 1000 + OUTLIVE_S);
	return request;
}

static bool next_hop(const struct subscription *subscription, struct hop *hop)
{
	struct registrar *registrar = subscription->registrar;
	struct hops_cursor cursor = { 0 };
	struct buf target = { 0 };
	bool found;

	identities_add(&target, str_of(subscription->target));
	found = routes_first_hop(registrar->routes,
				 subscription->route ? subscription->route : buf_text(&target),
				 hop);
	buf_free(&target);
	return found || hops_next(routes_hops(registrar->routes, HOPS_ICSCF), &cursor, hop);
}

static void subscribe(void *arg)
{
	struct subscription *subscription = arg;
	struct stack *stack = proxy_stack(subscription->registrar->proxy);
	struct hop hop;

	if (subscription->tx)
		return;
	subscription->refreshing = subscription->remote_tag != NULL;
	if (next_hop(subscription, &hop))
		subscription->tx = client_tx_start(stack, new_subscribe(subscription), &hop.flow,
						   on_response, subscription);
	if (!subscription->tx)
		subscribe_in(subscription, RETRY_S);
}

static struct subscription *subscription_new(struct registrar *registrar, struct binding *binding)
{
	struct subscription *subscription = malloc(sizeof *subscription);

	if (subscription)
		*subscription = (struct subscription){ registrar, .binding = binding };
	return subscription;
}

void reg_event_subscribe(struct registrar *registrar, struct binding *binding)
{
	if (binding->subscription || !registrar->config->reg_event)
		return;
	binding->subscription = subscription_new(registrar, binding);
	if (binding->subscription)
		start_anew_in(binding->subscription, 0);
}

/* Our Contact is our Path URI, so the Request-URI holds the binding's token. */
static struct subscription *find(const struct registrar *registrar, struct message *notify)
{
	const url_t *url = uri_parse(notify->home, str_of(notify->uri));
	struct str token = str_of(url ? url->url_user : NULL);
	struct binding *binding = NULL;

	while ((binding = bindings_with_token(registrar->bindings, token, binding))) {
		struct subscription *subscription = binding->subscription;

		if (subscription && strcmp(subscription->call_id, notify->call_id) == 0 &&
		    strcmp(subscription->tag, notify->to_tag) == 0)
			return subscription;
	}
	return NULL;
}

/* RFC 6665 4.1.3. */
static void follow_state(struct subscription *subscription, struct str state)
{
	struct str reason = { 0 };
	struct str expires;
	uint64_t seconds;

	str_param(state, "reason", &reason);
	if (!str_starts_nocase(state, "terminated")) {
		if (str_param(state, "expires", &expires) &&
		    str_to_number(expires, UINT32_MAX, &seconds) == 0)
			refresh_before(subscription, (uint32_t)seconds);
	} else if (str_equal_nocase(reason, "deactivated") || str_equal_nocase(reason, "timeout")) {
		start_anew_in(subscription, 1);
	} else {
		subscription_free(subscription);
	}
}

void reg_event_notify(struct registrar *registrar, struct server_tx *tx)
{
	struct message *notify = server_tx_request(tx);
	struct subscription *subscription = find(registrar, notify);
	struct binding *binding;

	if (!subscription || notify->cseq < subscription->notifier_cseq) {
		server_tx_reply(tx, subscription ? 500 : 481, NULL);
		return;
	}
	binding = subscription->binding;
	subscription->notifier_cseq = notify->cseq;
	learn_dialog(subscription, notify);
	follow_state(subscription, message_value(notify, H_SUBSCRIPTION_STATE));
	reg_notice_apply(binding, notify);
	server_tx_reply(tx, 200, NULL);
}

char *subscription_save(const struct subscription *subscription)
{
	json_t *saved;
	char *text;

	if (!subscription || !subscription->remote_tag)
		return NULL;
	saved = json_pack("{ss ss so so so sI sI}", "call_id", subscription->call_id, "tag",
			  subscription->tag, "remote_tag", json_of_text(subscription->remote_tag),
			  "target", json_of_text(subscription->target), "route",
			  json_of_text(subscription->route), "cseq", (json_int_t)subscription->cseq,
			  "refresh_at",
			  (json_int_t)clock_wall_ms() + timer_remaining_ms(&subscription->timer));
	text = json_dumps(saved, JSON_COMPACT);
	json_decref(saved);
	return text;
}

struct subscription *subscription_restore(struct registrar *registrar, struct binding *binding,
					  const char *text)
{
	json_t *saved = json_loads(text, 0, NULL);
	struct subscription *subscription = saved ? subscription_new(registrar, binding) : NULL;
	int64_t wait_ms =
		json_integer_value(json_object_get(saved, "refresh_at")) - clock_wall_ms();

	if (subscription) {
		str_copy(subscription->call_id, sizeof subscription->call_id,
			 json_text_at(saved, "call_id"));
		str_copy(subscription->tag, sizeof subscription->tag, json_text_at(saved, "tag"));
		subscription->remote_tag = str_dup(json_text_at(saved, "remote_tag"));
		subscription->target = str_dup(json_text_at(saved, "target"));
		if (json_text_at(saved, "route").len)
			subscription->route = str_dup(json_text_at(saved, "route"));
		/* One more, for a refresh that was out when the last run ended. */
		subscription->cseq =
			(uint32_t)json_integer_value(json_object_get(saved, "cseq")) + 1;
		/* Those that fell due while no daemon ran must not all go out at once. */
		subscribe_in(subscription,
			     wait_ms > 0 ? wait_ms / 1000 : (int64_t)(random_u64() % RETRY_S));
	}
	json_decref(saved);
	return subscription;
}
