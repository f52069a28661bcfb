/* What a reg event NOTIFY means for a binding (TS 24.229 5.2.4, 5.2.5.2). */
#pragma once

#include "pcscf/registration/binding.h"

/* Changes its identities, shortens it or ends it, as the body says. */
void reg_notice_apply(struct binding *binding, const struct message *notify);
