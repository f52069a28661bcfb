/* Bindings on their way to the database, and back. */
#pragma once

#include "pcscf/registration/registrar.h"

/* For struct binding_handlers; arg is the struct storage. */
uint64_t binding_store_put(void *arg, const struct binding *binding);
uint64_t binding_store_delete(void *arg, const struct binding *binding);

void bindings_save_all(struct bindings *bindings);

/* Those that ran out while no daemon ran are loaded too, and end in the loop's first turn. */
void bindings_load(struct registrar *registrar);

/* The agreement has other associations now, or none. */
void bindings_follow_agreement(struct bindings *bindings, struct agreement *agreement);
