/* From the keys of IMS AKA to those of ESP (TS 33.203 annex I). No I/O. */
#pragma once

#include "pcscf/ipsec/mechanism.h"

/* Whoever holds one of these wipes it with explicit_bzero(). */
struct aka_keys {
	uint8_t ck[16];
	uint8_t ik[16];
};

struct esp_key {
	const char *algorithm; /* as the kernel names it; NULL if the suite has none of this kind */
	uint8_t bytes[24];
	size_t len;
	unsigned icv_bits;
};

/* Either integrity and cipher, or combined. */
struct esp_keys {
	struct esp_key integrity;
	struct esp_key cipher;
	struct esp_key combined;
};

int keys_expand(struct esp_keys *esp, enum suite suite, const struct aka_keys *aka);
