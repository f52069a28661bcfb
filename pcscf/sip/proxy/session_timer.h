/* Private: a proxy's part in negotiating session timers (RFC 4028 8). */
#pragma once

#include "pcscf/sip/proxy/proxy.h"

/* What a request asked for, as it left us; { 0 } if it was not one that refreshes a session. */
struct session_offer {
	uint32_t interval_s; /* 0: none */
	bool sender_supports;
};

/* Edits an INVITE or UPDATE. It is never refused: a 422 would delay a call for help. */
struct session_offer session_timer_ask(struct message *request, const struct proxy_limits *limits);
/* Edits its 2xx: if only the sender knows session timers, it is told to do the refreshing. */
void session_timer_complete(struct message *response, const struct session_offer *offer);
/* How long the session lasts after that 2xx; 0 if nobody has undertaken to refresh it. */
uint32_t session_timer_interval(const struct message *response, const struct session_offer *offer,
				const struct proxy_limits *limits);
