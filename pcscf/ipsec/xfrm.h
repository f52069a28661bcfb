/* Single associations and policies, in the terms of the kernel's netlink interface. */
#pragma once

#include "pcscf/ipsec/kernel.h"

struct xfrm;

/*
 * One direction between two ports: what an association carries and its policy selects. A guard
 * has no SPI, and is the only one to name a protocol.
 */
struct xfrm_path {
	struct kernel_entry entry;
	bool outbound;
	uint8_t protocol;
	bool used; /* of an association that was read: whether it has carried a packet */
};

enum xfrm_table {
	XFRM_STATES,
	XFRM_POLICIES
};

/* NULL, with errno. */
struct xfrm *xfrm_new(uint16_t owner);
void xfrm_free(struct xfrm *xfrm);

int xfrm_add_state(struct xfrm *xfrm, const struct xfrm_path *path, const struct esp_keys *keys);
/* Demands the path's association; for a guard, blocks. */
int xfrm_add_policy(struct xfrm *xfrm, const struct xfrm_path *path);
int xfrm_remove(struct xfrm *xfrm, enum xfrm_table table, const struct xfrm_path *path);
/* Reads what stands in the path's place. -ENOENT if that is nothing, or another owner's. */
int xfrm_get(struct xfrm *xfrm, enum xfrm_table table, const struct xfrm_path *path,
	     struct xfrm_path *found);
/* Appends a struct xfrm_path to paths for each of the owner's entries. */
int xfrm_list(struct xfrm *xfrm, enum xfrm_table table, struct buf *paths);
