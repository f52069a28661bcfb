#include "pcscf/sip/transaction/tag_set.h"

#include <string.h>

#include "pcscf/base/table.h"

static uint32_t digest_of(const char *tag)
{
	return (uint32_t)table_hash(tag, strlen(tag));
}

bool tag_set_has(const struct tag_set *set, const char *tag)
{
	uint32_t digest = digest_of(tag);

	for (uint32_t i = 0; i < set->count; i++)
		if (set->digests[i] == digest)
			return true;
	return false;
}

bool tag_set_add(struct tag_set *set, const char *tag)
{
	if (set->count == TAG_SET_MAX || tag_set_has(set, tag))
		return false;
	set->digests[set->count++] = digest_of(tag);
	return true;
}
