/* Bindings on their way to the database, and back. */
#pragma once

#include "pcscf/binding.h"

/* Returns the write's number, for storage_wait(). */
uint64_t binding_save(const struct binding *binding);
void bindings_save_all(struct pcscf *pcscf);

/* Those that ran out while no daemon ran are loaded too, and end in the loop's first turn. */
void bindings_load(struct pcscf *pcscf);

/* The agreement has other associations now, or none. */
void bindings_follow_agreement(struct pcscf *pcscf, struct agreement *agreement);
