#include "tests/unit/ipsec/fakes.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"

struct fakes fakes;

struct xfrm {
	uint16_t owner;
};

struct xfrm *xfrm_new(uint16_t owner)
{
	struct xfrm *xfrm = malloc(sizeof *xfrm);

	assert_non_null(xfrm);
	xfrm->owner = owner;
	return xfrm;
}

void xfrm_free(struct xfrm *xfrm)
{
	free(xfrm);
}

static const struct addr *destination(const struct xfrm_path *path)
{
	return path->outbound ? &path->entry.remote : &path->entry.local;
}

/* Linux knows a state by its destination and SPI, and a policy by its selector and direction. */
static bool same_place(enum xfrm_table table, const struct xfrm_path *a, const struct xfrm_path *b)
{
	if (table == XFRM_STATES)
		return a->entry.spi == b->entry.spi && addr_same_ip(destination(a), destination(b));
	return a->outbound == b->outbound && a->protocol == b->protocol &&
	       addr_equal(&a->entry.local, &b->entry.local) &&
	       addr_equal(&a->entry.remote, &b->entry.remote);
}

static struct fake_entry *find(enum xfrm_table table, const struct xfrm_path *path)
{
	for (struct fake_entry *entry = fakes.entries; entry < fakes.entries + fakes.count; entry++)
		if (entry->table == table && same_place(table, &entry->path, path))
			return entry;
	return NULL;
}

static int add(const struct fake_entry *entry)
{
	if (fakes.error)
		return fakes.error;
	if (fakes.failing_addition && --fakes.failing_addition == 0)
		return -ENOMEM;
	if (find(entry->table, &entry->path))
		return -EEXIST;
	assert_true(fakes.count < FAKE_MAX);
	fakes.entries[fakes.count++] = *entry;
	return 0;
}

int xfrm_add_state(struct xfrm *xfrm, const struct xfrm_path *path, const struct esp_keys *keys)
{
	if (fakes.missing_algorithm &&
	    str_equal(str_of(keys->integrity.algorithm), fakes.missing_algorithm))
		return -ENOSYS;
	return add(&(struct fake_entry){ XFRM_STATES, *path, xfrm->owner, *keys });
}

int xfrm_add_policy(struct xfrm *xfrm, const struct xfrm_path *path)
{
	return add(&(struct fake_entry){ XFRM_POLICIES, *path, .owner = xfrm->owner });
}

int xfrm_remove(struct xfrm *xfrm UNUSED, enum xfrm_table table, const struct xfrm_path *path)
{
	struct fake_entry *entry = find(table, path);

	if (!entry)
		return -ENOENT;
	*entry = fakes.entries[--fakes.count];
	return 0;
}

int xfrm_get(struct xfrm *xfrm, enum xfrm_table table, const struct xfrm_path *path,
	     struct xfrm_path *found)
{
	const struct fake_entry *entry = find(table, path);

	if (fakes.error == -EPERM)
		return -EPERM;
	if (!entry || entry->owner != xfrm->owner)
		return -ENOENT;
	*found = entry->path;
	return 0;
}

int xfrm_list(struct xfrm *xfrm, enum xfrm_table table, struct buf *paths)
{
	for (size_t i = 0; i < fakes.count; i++)
		if (fakes.entries[i].table == table && fakes.entries[i].owner == xfrm->owner)
			buf_add(paths, &fakes.entries[i].path, sizeof(struct xfrm_path));
	return 0;
}

size_t fake_states(void)
{
	size_t count = 0;

	for (size_t i = 0; i < fakes.count; i++)
		count += fakes.entries[i].table == XFRM_STATES;
	return count;
}

size_t fake_guards(void)
{
	size_t count = 0;

	for (size_t i = 0; i < fakes.count; i++)
		count += fakes.entries[i].path.entry.spi == 0;
	return count;
}

struct fake_entry *fake_state(uint32_t spi)
{
	for (size_t i = 0; i < fakes.count; i++)
		if (fakes.entries[i].table == XFRM_STATES && fakes.entries[i].path.entry.spi == spi)
			return &fakes.entries[i];
	return NULL;
}

int stack_listen(struct stack *stack UNUSED, const struct listener_config *config,
		 struct error *err)
{
	if (fakes.listen_error)
		return error_set(err, fakes.listen_error, "%s", strerror(-fakes.listen_error));
	fakes.listeners[fakes.listener_count++ % ARRAY_SIZE(fakes.listeners)] = *config;
	return 0;
}

void stack_disconnect(struct stack *stack UNUSED, const struct flow *flow UNUSED)
{
	fakes.disconnections++;
}
