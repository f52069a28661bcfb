/* Which records the user wants. */
#pragma once

#include <jansson.h>

#include "db/query.h"
#include "pcscf/base/addr.h"
#include "pcscf/base/error.h"

/* Bits, so that a command can name those that it takes. */
enum criterion {
	BY_IMSI = 1 << 0,
	BY_MSISDN = 1 << 1,
	BY_IMEI = 1 << 2,
	BY_ADDRESS = 1 << 3,
	BY_SINCE = 1 << 4,
	BY_UNTIL = 1 << 5,
	BY_CALL_ID = 1 << 6,
	BY_VERDICT = 1 << 7,
	BY_REASON = 1 << 8,
	BY_LIMIT = 1 << 9,
};

/* Do not copy one: its values point into it. */
struct filter {
	unsigned given; /* enum criterion */
	struct db_filter values;
	char imsi[16];
	char msisdn[16];
	char imei[17];
	struct addr_text address;
};

/* Takes a value as people write it: +49 151 123, 35209900-176148-1, [::0001], 15m, 2030-01-31. */
int filter_set(struct filter *filter, enum criterion criterion, const char *text,
	       struct error *err);

/* For a registration or a call, whose time is in that member. */
bool filter_matches(const struct filter *filter, const json_t *record, const char *time_key);

/* A request that holds the criteria which a daemon knows. */
json_t *filter_request(const struct filter *filter, const char *command);
