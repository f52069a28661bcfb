/* The settings of the proxy engine, which pcscf and ecscf share, and how they are put in force. */
#pragma once

#include "pcscf/daemon/sip_trust.h"
#include "pcscf/settings/settings.h"
#include "pcscf/sip/hops/hops.h"
#include "pcscf/sip/proxy/proxy.h"

/* An item is [tls:]ADDRESS[:PORT] [as HOST[:PORT]]; the second part is what we advertise. */
struct listener_list SETTING_LIST(struct listener_config);
extern const struct setting_type setting_listener;

/* A const char *: the SIP URI of a next hop. */
extern const struct setting_type setting_hop;

struct sip_settings {
	struct tls_files tls;
	struct stack_limits stack;
	struct proxy_limits proxy;
	unsigned probe_interval_ms;
	unsigned resolve_interval_s;
};

/* For [tls], [limits] and [timers]; their offsets count from a struct sip_settings. */
extern const struct setting sip_tls_keys[], sip_limit_keys[], sip_timer_keys[];

/* From a schema's check: whether these listeners can work with the TLS files. */
int sip_settings_check(const struct sip_settings *sip, const struct listener_list *listeners,
		       struct settings *settings, struct error *err);

/* At the start, before listening, and at each reload. On failure nothing has changed. */
int sip_settings_apply(const struct sip_settings *sip, struct proxy *proxy, struct error *err);

int sip_listen(struct stack *stack, const struct listener_list *listeners, enum side side,
	       struct error *err);

/* A probe, like a request, counts as unanswered after timeout_ms. */
struct hops_config sip_hops_config(const struct sip_settings *sip, const char *role,
				   const struct text_list *uris, unsigned timeout_ms);
