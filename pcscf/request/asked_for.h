/* What a UE's request asks for. Admission and dispatch both need it, and it is worked out once. */
#pragma once

#include "pcscf/config/config.h"

struct asked_for asked_for_in(struct message *request, const struct config *config);
