/* The sections that every daemon's file has: [log], [metrics], [control] and [database]. */
#pragma once

#include "pcscf/base/addr.h"
#include "pcscf/base/error.h"

struct admin_settings {
	int log_level;        /* enum log_level */
	int show_identities;
	struct addr metrics;  /* family 0 if off */
	char *control_socket; /* NULL for none */
};

struct database_settings {
	char *path;
	int relaxed;
	int64_t attempts_days;
	int64_t max_attempts;
};
