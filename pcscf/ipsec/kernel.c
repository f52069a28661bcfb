#include "pcscf/ipsec/kernel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/random.h"
#include "pcscf/ipsec/xfrm.h"

enum {
	PATHS = 4,        /* of a set, and of a guard */
	INBOUND_PATHS = 2 /* which come first */
};

struct kernel {
	struct xfrm *xfrm;
};

struct paths {
	struct xfrm_path at[PATHS];
};

static int explain(struct error *err, int rc)
{
	if (rc == -EPERM || rc == -EACCES)
		return error_set(err, rc,
				 "IPsec needs the capability CAP_NET_ADMIN, which this "
				 "process lacks");
	if (rc == -EPROTONOSUPPORT)
		return error_set(err, rc,
				 "IPsec needs ESP, and this kernel has no interface to "
				 "it (module xfrm_user)");
	if (rc == -EAFNOSUPPORT)
		return error_set(err, rc,
				 "IPsec needs netlink sockets, which this process may not "
				 "open (allow AF_NETLINK in RestrictAddressFamilies=)");
	return error_set(err, rc, "cannot reach the kernel's IPsec tables: %s", strerror(-rc));
}

/* Even looking needs the capability. */
static int try_access(struct xfrm *xfrm)
{
	struct xfrm_path path = { .entry = { .local.family = AF_INET, .spi = spi_random() } };
	int rc = xfrm_get(xfrm, XFRM_STATES, &path, &path);

	return rc == -ENOENT ? 0 : rc;
}

struct kernel *kernel_new(uint16_t owner, struct error *err)
{
	struct kernel *kernel = calloc(1, sizeof *kernel);
	int rc = -ENOMEM;

	if (kernel) {
		kernel->xfrm = xfrm_new(owner);
		rc = kernel->xfrm ? try_access(kernel->xfrm) : -errno;
	}
	if (rc == 0)
		return kernel;
	explain(err, rc);
	kernel_free(kernel);
	return NULL;
}

void kernel_free(struct kernel *kernel)
{
	if (kernel)
		xfrm_free(kernel->xfrm);
	free(kernel);
}

int kernel_probe(struct kernel *kernel, const struct addr *local, enum suite suite,
		 struct error *err)
{
	struct addr ip = addr_with_port(local, 0);
	struct xfrm_path path = { .entry = { ip, ip, spi_random() } };
	bool ipv4 = ip.family == AF_INET;
	struct aka_keys aka;
	struct esp_keys esp;
	int rc;

	random_bytes(&aka, sizeof aka);
	rc = keys_expand(&esp, suite, &aka);
	if (rc == 0)
		rc = xfrm_add_state(kernel->xfrm, &path, &esp);
	if (rc == 0)
		rc = xfrm_remove(kernel->xfrm, XFRM_STATES, &path);
	if (rc == -EPROTONOSUPPORT || rc == -EAFNOSUPPORT)
		return error_set(err, -EPROTONOSUPPORT,
				 "IPsec needs ESP, which this kernel lacks for %s (module %s)",
				 ipv4 ? "IPv4" : "IPv6", ipv4 ? "esp4" : "esp6");
	if (rc == -ENOSYS || rc == -ENOENT)
		return error_set(err, -ENOSYS, "this kernel has no ESP with %s", suite_name(suite));
	return rc < 0 ? explain(err, rc) : 0;
}

/* Below 2^31, for peers that read it as a signed number. */
uint32_t spi_random(void)
{
	const uint32_t lowest = 1U << 16;

	return lowest + (uint32_t)(random_u64() % (INT32_MAX - lowest));
}

/* Each association has the SPI that its receiver chose for that port. */
static struct paths set_paths(const struct sa_set *set)
{
	const struct mechanism *ours = &set->local.mechanism;
	const struct mechanism *theirs = &set->remote.mechanism;
	struct addr our_c = addr_with_port(&set->local.ip, ours->port_c);
	struct addr our_s = addr_with_port(&set->local.ip, ours->port_s);
	struct addr their_c = addr_with_port(&set->remote.ip, theirs->port_c);
	struct addr their_s = addr_with_port(&set->remote.ip, theirs->port_s);

	return (struct paths){ {
		{ .entry = { our_s, their_c, ours->spi_s } },
		{ .entry = { our_c, their_s, ours->spi_c } },
		{ .entry = { our_s, their_c, theirs->spi_c }, .outbound = true },
		{ .entry = { our_c, their_s, theirs->spi_s }, .outbound = true },
	} };
}

/*
 * A policy without its association makes the kernel ask for one, so it comes last and goes
 * first.
 */
static int add_path(struct kernel *kernel, const struct xfrm_path *path,
		    const struct esp_keys *keys)
{
	int rc = xfrm_add_state(kernel->xfrm, path, keys);

	if (rc < 0)
		return rc;
	rc = xfrm_add_policy(kernel->xfrm, path);
	if (rc < 0)
		xfrm_remove(kernel->xfrm, XFRM_STATES, path);
	return rc;
}

static bool has_path(struct kernel *kernel, enum xfrm_table table, const struct xfrm_path *path)
{
	struct xfrm_path found;

	return xfrm_get(kernel->xfrm, table, path, &found) == 0 &&
	       found.entry.spi == path->entry.spi &&
	       addr_equal(&found.entry.local, &path->entry.local) &&
	       addr_equal(&found.entry.remote, &path->entry.remote);
}

/* After a flush of the tables, someone else's entry may stand where ours stood. */
static void remove_if_ours(struct kernel *kernel, enum xfrm_table table,
			   const struct xfrm_path *path)
{
	if (has_path(kernel, table, path))
		xfrm_remove(kernel->xfrm, table, path);
}

static void remove_paths(struct kernel *kernel, const struct xfrm_path *paths, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		remove_if_ours(kernel, XFRM_POLICIES, &paths[i]);
		remove_if_ours(kernel, XFRM_STATES, &paths[i]);
	}
}

static int add_paths(struct kernel *kernel, const struct sa_set *set, const struct aka_keys *keys,
		     size_t first, size_t count)
{
	struct paths paths = set_paths(set);
	struct esp_keys esp;
	int rc = keys_expand(&esp, set->local.mechanism.suite, keys);

	for (size_t i = 0; rc == 0 && i < count; i++) {
		rc = add_path(kernel, &paths.at[first + i], &esp);
		if (rc < 0)
			remove_paths(kernel, &paths.at[first], i);
	}
	explicit_bzero(&esp, sizeof esp);
	return rc;
}

int kernel_add(struct kernel *kernel, const struct sa_set *set, const struct aka_keys *keys)
{
	return add_paths(kernel, set, keys, 0, PATHS);
}

int kernel_add_inbound(struct kernel *kernel, const struct sa_set *set, const struct aka_keys *keys)
{
	return add_paths(kernel, set, keys, 0, INBOUND_PATHS);
}

int kernel_add_outbound(struct kernel *kernel, const struct sa_set *set,
			const struct aka_keys *keys)
{
	return add_paths(kernel, set, keys, INBOUND_PATHS, PATHS - INBOUND_PATHS);
}

void kernel_remove(struct kernel *kernel, const struct sa_set *set)
{
	struct paths paths = set_paths(set);

	remove_paths(kernel, paths.at, PATHS);
}

bool kernel_heard(struct kernel *kernel, const struct sa_set *set)
{
	struct xfrm_path path = set_paths(set).at[0];

	return xfrm_get(kernel->xfrm, XFRM_STATES, &path, &path) == 0 && path.used;
}

bool kernel_has(struct kernel *kernel, const struct sa_set *set)
{
	struct paths paths = set_paths(set);

	for (size_t i = 0; i < PATHS; i++)
		if (!has_path(kernel, XFRM_STATES, &paths.at[i]) ||
		    !has_path(kernel, XFRM_POLICIES, &paths.at[i]))
			return false;
	return true;
}

bool kernel_protects(struct kernel *kernel, const struct addr *local, const struct addr *remote)
{
	struct xfrm_path path = { .entry = { .local = *local, .remote = *remote } };

	return xfrm_get(kernel->xfrm, XFRM_POLICIES, &path, &path) == 0 && path.entry.spi;
}

static struct paths guard_paths(const struct addr *local)
{
	struct kernel_entry entry = { .local = *local, .remote.family = local->family };

	return (struct paths){ {
		{ entry, .protocol = IPPROTO_UDP },
		{ entry, .protocol = IPPROTO_TCP },
		{ entry, .outbound = true, .protocol = IPPROTO_UDP },
		{ entry, .outbound = true, .protocol = IPPROTO_TCP },
	} };
}

int kernel_guard(struct kernel *kernel, const struct addr *local)
{
	struct paths paths = guard_paths(local);
	int rc = 0;

	for (size_t i = 0; rc == 0 && i < PATHS; i++)
		if (!has_path(kernel, XFRM_POLICIES, &paths.at[i]))
			rc = xfrm_add_policy(kernel->xfrm, &paths.at[i]);
	return rc;
}

void kernel_unguard(struct kernel *kernel, const struct addr *local)
{
	struct paths paths = guard_paths(local);

	for (size_t i = 0; i < PATHS; i++)
		remove_if_ours(kernel, XFRM_POLICIES, &paths.at[i]);
}

static int sweep_table(struct kernel *kernel, enum xfrm_table table,
		       bool (*unwanted)(void *arg, const struct kernel_entry *entry), void *arg)
{
	struct buf paths = { 0 };
	int rc = xfrm_list(kernel->xfrm, table, &paths);
	int removed = 0;

	for (size_t at = 0; rc == 0 && at < paths.len; at += sizeof(struct xfrm_path)) {
		struct xfrm_path path;

		memcpy(&path, paths.data + at, sizeof path);
		if (unwanted(arg, &path.entry) && xfrm_remove(kernel->xfrm, table, &path) == 0)
			removed++;
	}
	buf_free(&paths);
	return rc < 0 ? rc : removed;
}

int kernel_sweep(struct kernel *kernel,
		 bool (*unwanted)(void *arg, const struct kernel_entry *entry), void *arg)
{
	int policies = sweep_table(kernel, XFRM_POLICIES, unwanted, arg);
	int states = policies < 0 ? policies : sweep_table(kernel, XFRM_STATES, unwanted, arg);

	return states < 0 ? states : policies + states;
}
