/*
 * Private: hosts of the core that answer from another address than the one that we sent to. The
 * operator need not have listed that address, if the host keeps silent at its first.
 */
#pragma once

#include "pcscf/base/addr.h"

enum {
	SECOND_ADDRESSES_MAX = 16
};

/* { 0 } is an empty one. When it is full, the oldest entry makes room. */
struct second_addresses {
	struct {
		struct addr first;
		struct addr second;
	} hosts[SECOND_ADDRESSES_MAX];
	size_t noted;
};

/* Ports are ignored. A new entry is logged, with the setting that would spare the delay. */
void second_address_note(struct second_addresses *known, const struct addr *first,
			 const struct addr *second);
bool second_address_is_known(const struct second_addresses *known, const struct addr *first,
			     const struct addr *second);
