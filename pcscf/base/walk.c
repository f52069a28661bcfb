#include "pcscf/base/walk.h"

#include <stddef.h>
#include <utlist.h>

void walk_start(struct walk *walk, struct walk **walks, void *first)
{
	*walk = (struct walk){ .ahead = first, .walks = walks };
	DL_APPEND(*walks, walk);
}

void walk_stop(struct walk *walk)
{
	if (walk->walks)
		DL_DELETE(*walk->walks, walk);
}

void walks_pass_over(struct walk *walks, const void *member, void *next)
{
	for (struct walk *walk = walks; walk; walk = walk->next)
		if (walk->ahead == member)
			walk->ahead = next;
}

void walks_end(struct walk *walks)
{
	for (struct walk *walk = walks; walk; walk = walk->next) {
		walk->ahead = NULL;
		walk->walks = NULL;
	}
}
