/*
 * Sets of four ESP associations (TS 33.203 7.1) in the kernel, over netlink; for the UE's role as
 * well as the P-CSCF's. The kernel answers within the call that asks, so nothing here waits.
 */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/ipsec/keys.h"

struct kernel;

struct sa_end {
	struct addr ip;             /* its port is 0 */
	struct mechanism mechanism; /* as that end announced it */
};

/* Each end's client port talks to the other's server port, over UDP and TCP. */
struct sa_set {
	struct sa_end local;
	struct sa_end remote;
};

/*
 * owner marks what this handle adds, for kernel_sweep(): use the protected server port. The error
 * says whether the capability or the kernel's support is missing.
 */
struct kernel *kernel_new(uint16_t owner, struct error *err);
/* Leaves associations and policies as they are. */
void kernel_free(struct kernel *kernel);

/*
 * Tries the suite out at that local address, which also makes the kernel load its modules.
 * -EPROTONOSUPPORT if it has no ESP for the family; -ENOSYS if it lacks an algorithm.
 */
int kernel_probe(struct kernel *kernel, const struct addr *local, enum suite suite,
		 struct error *err);

/* A random SPI outside the reserved range. */
uint32_t spi_random(void);

/*
 * Adds the four associations and their policies, with the suite of set->local: all or nothing.
 * -EEXIST if an SPI, or a pair of ports, is taken.
 */
int kernel_add(struct kernel *kernel, const struct sa_set *set, const struct aka_keys *keys);
/* The same in two steps. After a failure of the second, the first still stands. */
int kernel_add_inbound(struct kernel *kernel, const struct sa_set *set,
		       const struct aka_keys *keys);
int kernel_add_outbound(struct kernel *kernel, const struct sa_set *set,
			const struct aka_keys *keys);
void kernel_remove(struct kernel *kernel, const struct sa_set *set);
/* Whether all that kernel_add() added is there. */
bool kernel_has(struct kernel *kernel, const struct sa_set *set);
/* Whether a packet has passed the integrity check at the set's local server port. */
bool kernel_heard(struct kernel *kernel, const struct sa_set *set);
/* Whether a policy of ours demands ESP of what remote sends to local. One netlink call. */
bool kernel_protects(struct kernel *kernel, const struct addr *local, const struct addr *remote);

/* Blocks UDP and TCP to and from this address and port, except through a set. May be repeated. */
int kernel_guard(struct kernel *kernel, const struct addr *local);
void kernel_unguard(struct kernel *kernel, const struct addr *local);

/* An association or a policy that bears our owner's mark. */
struct kernel_entry {
	struct addr local;
	struct addr remote; /* of a guard: the wildcard, with port 0 */
	uint32_t spi;       /* of a guard: 0 */
};

/*
 * Removes those of the owner's entries that unwanted() picks, and returns how many, or a negative
 * errno. It reads all the kernel's tables, so it is for start-up.
 */
int kernel_sweep(struct kernel *kernel,
		 bool (*unwanted)(void *arg, const struct kernel_entry *entry), void *arg);
