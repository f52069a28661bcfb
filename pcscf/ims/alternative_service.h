/* The 3GPP XML body (TS 24.229 7.6) that tells a UE how else to get its service. */
#pragma once

#include "pcscf/base/buf.h"

#define ALTERNATIVE_SERVICE_TYPE "application/3gpp-ims+xml"

enum alternative_action {
	ACTION_NONE,
	ACTION_EMERGENCY_REGISTRATION,
	ACTION_INITIAL_REGISTRATION,
	ACTION_ANONYMOUS_EMERGENCY_CALL
};

/* Adds a body to out: of type "restoration" for an initial registration, else "emergency". */
void alternative_service_write(struct buf *out, const char *reason, enum alternative_action action);
