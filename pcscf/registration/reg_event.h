/* Our subscription to the core's view of a normal registration (TS 24.229 5.2.3 to 5.2.5). */
#pragma once

#include "pcscf/registration/registrar.h"

/* After each 200 to REGISTER: subscribes, unless the binding has a subscription. */
void reg_event_subscribe(struct registrar *registrar, struct binding *binding);
/*
 * Says whether the core has yet to answer a REGISTER that ends the bindings with that token. Its
 * NOTIFY may overtake its 200, and the log should not blame the core for the UE's own act.
 */
void reg_event_set_leaving(const struct registrar *registrar, const char *token, bool leaving);
/* Answers a NOTIFY from the core that belongs to no relayed dialog. */
void reg_event_notify(struct registrar *registrar, struct server_tx *tx);

/* Sends nothing: the notifier learns of it from the 481 to its next NOTIFY. */
void subscription_free(struct subscription *subscription);

/* JSON, for free(); NULL if there is no subscription. */
char *subscription_save(const struct subscription *subscription);
struct subscription *subscription_restore(struct registrar *registrar, struct binding *binding,
					  const char *text);
