/* Where a daemon's control socket and database are. */
#pragma once

#include "pcscf/base/error.h"

struct place {
	char *socket;
	char *database; /* or NULL */
};

/* Each argument may be NULL. The file is read only if it is named or nothing else is. */
int place_find(struct place *place, const char *file, const char *socket, const char *database,
	       struct error *err);
void place_free(struct place *place);
