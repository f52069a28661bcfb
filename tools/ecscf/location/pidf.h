/* The location in a PIDF-LO document (RFC 4119, RFC 5491, RFC 5139). */
#pragma once

#include "tools/ecscf/location/location.h"

struct pidf {
	bool has_position;
	struct position position;
	struct civic civic;
};

/* NULL if it found a position or an address; else why not, as a word for the log. */
const char *pidf_read(struct pidf *pidf, struct str document);
