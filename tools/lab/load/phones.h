/*
 * The phones of a load run. Each one's identities are those of the prefix's first address plus its
 * own offset in the prefix, which is how `pcscf-lab pcrf` derives them too.
 */
#pragma once

#include "pcscf/ims/plmn.h"
#include "tools/lab/load/requests.h"

/* Fill in the first six, and call phones_prepare(). */
struct phones {
	struct prefix sources;
	unsigned first;
	unsigned count; /* 0: up to the prefix's last address but one */
	unsigned step;  /* from one turn's phone to the next one's */
	const char *first_imsi;
	const char *first_imei;

	uint64_t imsi;
	uint64_t imei;
	struct plmn_text domain;
};

int phones_prepare(struct phones *phones, struct error *err);

/* The phones take turns, so any number is a valid turn. */
struct addr phones_address(const struct phones *phones, uint64_t turn);
/* Sets the sender's imsi, imei and domain. An impostor claims the next phone's IMSI. */
void phones_identify(const struct phones *phones, uint64_t turn, bool impostor,
		     struct sender *sender);
