#include "pcscf/sip/proxy/session_timer.h"

#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_string.h>

#include "pcscf/sip/message/message_private.h"

enum {
	INTERVAL_MAX_S = 24 * 3600 /* a longer one is as good as none */
};

static uint32_t larger(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

/* Keeps the field's parameters. */
static void set_seconds(struct message *request, enum header header, uint32_t seconds)
{
	struct str params = message_value(request, header);

	str_cut(&params, ';');
	message_set(request, header, "%u%s%.*s", seconds, params.len ? ";" : "", STR_ARG(params));
}

struct session_offer session_timer_ask(struct message *request, const struct proxy_limits *limits)
{
	bool supports = message_has_item(request, H_SUPPORTED, "timer") ||
			message_has_item(request, H_REQUIRE, "timer");
	uint32_t minimum = 0;
	uint32_t asked = 0;
	uint32_t interval;

	message_number(request, H_MIN_SE, &minimum);
	message_number(request, H_SESSION_EXPIRES, &asked);
	interval = asked;
	if (limits->session_expires_s && (!asked || asked > limits->session_expires_s))
		interval = larger(limits->session_expires_s, minimum);
	if (asked && interval > asked)
		interval = asked;
	/* Only for a sender that could not understand a 422 may a proxy raise the minimum. */
	if (asked && asked < limits->min_se_s && !supports) {
		interval = larger(limits->min_se_s, minimum);
		set_seconds(request, H_MIN_SE, interval);
	}
	if (interval != asked)
		set_seconds(request, H_SESSION_EXPIRES, interval);
	return (struct session_offer){ interval, supports };
}

void session_timer_complete(struct message *response, const struct session_offer *offer)
{
	if (!offer->interval_s || !offer->sender_supports ||
	    message_has(response, H_SESSION_EXPIRES))
		return;
	message_add(response, H_SESSION_EXPIRES, "%u;refresher=uac", offer->interval_s);
	if (!message_has_item(response, H_REQUIRE, "timer"))
		message_add(response, H_REQUIRE, "timer");
}

static uint32_t agreed_interval(su_home_t *home, struct str value, bool sender_supports)
{
	const sip_session_expires_t *expires =
		sip_session_expires_format(home, "%.*s", STR_ARG(value));

	/* Without a refresher it may be a mere echo of the request. */
	if (!expires || expires->x_delta > INTERVAL_MAX_S ||
	    !(su_casematch(expires->x_refresher, "uas") ||
	      (su_casematch(expires->x_refresher, "uac") && sender_supports)))
		return 0;
	return (uint32_t)expires->x_delta;
}

uint32_t session_timer_interval(const struct message *response, const struct session_offer *offer,
				const struct proxy_limits *limits)
{
	struct str value = message_value(response, H_SESSION_EXPIRES);
	su_home_t home[1] = { SU_HOME_INIT(home) };
	uint32_t interval = value.len ? agreed_interval(home, value, offer->sender_supports) : 0;

	su_home_deinit(home);
	return interval ? larger(interval, limits->min_se_s) : 0;
}
