/*
 * Stand-ins for xfrm.c and the stack's listeners, so that all above them runs on any kernel and
 * under AddressSanitizer. The system tests use the real ones.
 */
#pragma once

#include "pcscf/ipsec/xfrm.h"
#include "pcscf/sip/transaction/stack.h"

enum {
	FAKE_MAX = 1024
};

struct fake_entry {
	enum xfrm_table table;
	struct xfrm_path path;
	uint16_t owner;
	struct esp_keys keys;
};

extern struct fakes {
	struct fake_entry entries[FAKE_MAX];
	size_t count;
	int error;                     /* of every call */
	unsigned failing_addition;     /* counts down; the one that reaches 0 fails */
	const char *missing_algorithm; /* as the kernel names it */

	struct listener_config listeners[32];
	size_t listener_count;
	int listen_error;
	size_t disconnections;
} fakes;

size_t fake_states(void);
size_t fake_guards(void);
/* The association with that SPI, or NULL. */
struct fake_entry *fake_state(uint32_t spi);
