/* The section [ipsec], as a plain value. */
#pragma once

#include "pcscf/ipsec/mechanism.h"
#include "pcscf/settings/settings.h"

enum {
	IPSEC_SPARE_PORTS = 6
};

enum no_offer {
	NO_OFFER_ACCEPT,
	NO_OFFER_REJECT
};

struct ipsec_settings {
	unsigned client_port; /* 0: no IPsec */
	unsigned server_port;
	unsigned first_spare_port;
	struct suites algorithms;
	enum no_offer no_offer;
	unsigned temporary_lifetime_s;
	unsigned max_temporary;
	unsigned grace_s;
};

extern const struct setting ipsec_keys[];

/* Must be called, with or without the section: it also fills in what depends on other keys. */
int ipsec_settings_check(struct ipsec_settings *values, struct settings *settings,
			 struct error *err);
