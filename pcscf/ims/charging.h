/* P-Charging-Vector (RFC 7315 4.6; TS 24.229 7.2A.5). */
#pragma once

#include "pcscf/base/buf.h"

/*
 * Views into a header's value, or of the caller's own text; empty for what is absent. Values are
 * without their quotes. To edit a header, parse it, change the fields and write it.
 */
struct charging_vector {
	struct str icid;
	struct str generated_at;
	struct str orig_ioi;
	struct str term_ioi;
	struct str parsed; /* the whole value, whose other parameters are written as they came */
};

struct icid {
	char s[33];
};

/* A new icid-value, which no other request will have (TS 32.260 5.1.2.2). */
struct icid charging_new_icid(void);

/* -EINVAL without an icid-value; the other fields are filled even then. */
int charging_vector_parse(struct charging_vector *vector, struct str value);

/* Adds the header's value to out, quoting what needs it. */
void charging_vector_write(struct buf *out, const struct charging_vector *vector);
