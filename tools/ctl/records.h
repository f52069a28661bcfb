/* The database's records as JSON objects. Their members' names are a promise to scripts. */
#pragma once

#include "tools/ctl/client.h"
#include "tools/ctl/filter.h"
#include "tools/ctl/place.h"

int records_read_registrations(const struct place *place, item_handler *handler, void *arg,
			       struct error *err);

/* Has a running daemon commit what it holds, and warns the user if it cannot. */
void records_flush(const struct place *place);

int records_read_attempts(const struct place *place, const struct db_filter *filter,
			  item_handler *handler, void *arg, struct error *err);
