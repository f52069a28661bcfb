/* A cell, as 3GPP-User-Location-Info carries it (TS 29.061 16.4.7.2). */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/base/str.h"

struct cell {
	uint8_t octets[24];
	size_t len;
	uint32_t rat_type;
};

/* An LTE or NR cell, written as in P-Access-Network-Info. */
int cell_parse(struct cell *cell, struct str text, struct error *err);
