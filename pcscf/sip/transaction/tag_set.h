/* Private: which forks of one INVITE have been dealt with, by their To tags. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
	TAG_SET_MAX = 7
};

/* { 0 } is an empty one. */
struct tag_set {
	uint32_t count;
	uint32_t digests[TAG_SET_MAX];
};

bool tag_set_has(const struct tag_set *set, const char *tag);
/* False if the tag is there already, or the set is full. */
bool tag_set_add(struct tag_set *set, const char *tag);
