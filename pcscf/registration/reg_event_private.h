/* Private: a subscription's state, for the files that send, receive and store its messages. */
#pragma once

#include "pcscf/registration/reg_dialog.h"
#include "pcscf/registration/reg_event.h"
#include "pcscf/registration/reg_notice.h"

/* While a SUBSCRIBE is out it has tx; between two, the timer runs. */
struct subscription {
	struct registrar *registrar;
	struct binding *binding;
	struct reg_dialog dialog;
	struct notice_history history;
	struct lookup *lookup; /* of the name that the next SUBSCRIBE goes to */
	struct client_tx *tx;
	struct timer timer;
	struct timer timer_n; /* from a SUBSCRIBE to the NOTIFY that must follow it */
	int64_t sent_ms;      /* when the last SUBSCRIBE left */
	int64_t expires_ms;   /* when the notifier will drop it; 0 before its first word */
	int64_t refresh_ms;   /* when to refresh it before that */
	uint32_t min_expires; /* from a 423 */
	unsigned backoff_s;   /* the last wait in a series of setbacks */
	bool expiry_notified; /* since then a NOTIFY has given the expiry, which outranks the 200's
			       */
	bool ue_leaving;      /* the UE's REGISTER to end the binding is on its way */
};

/* One with no dialog, and no SUBSCRIBE planned; or NULL. */
struct subscription *subscription_new(struct registrar *registrar, struct binding *binding);
/* Our Path URI, whose token leads a NOTIFY to the binding. */
struct own_uri subscription_our_uri(const struct subscription *subscription);

/* The notifier keeps it for so many seconds from now. */
void subscription_take_expiry(struct subscription *subscription, uint32_t expires);
/* Starts the timer for the next refresh, unless a SUBSCRIBE is out. */
void subscription_plan_refresh(struct subscription *subscription);
/* It is over, and another follows after at least so many seconds. RETRY_NEVER frees it instead. */
void subscription_start_anew(struct subscription *subscription, int64_t least_s);
