/* Calls on their way to the database, and back. */
#pragma once

#include "pcscf/call/call.h"

/* A call_describer; arg is the struct call. */
json_t *call_describe(void *arg);

void calls_save_all(struct calls *calls);
/* After the bindings. */
void calls_load(struct calls *calls);
