/* Established calls in the database, in a form that later releases must go on reading. */
#pragma once

#include "tools/ecscf/call/call.h"

/* Restores the calls that were established when the daemon last stopped. */
void call_store_load(struct calls *calls);

/* A call_describer. */
json_t *call_store_describe(void *arg);
/* The storage's handler: arg is the struct calls. */
void call_store_rewrite(void *arg);
