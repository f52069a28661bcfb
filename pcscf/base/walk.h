/* A place in a list, for a pass that is spread over many turns of the loop while members leave. */
#pragma once

/* Embedded in whoever walks, who takes ahead and moves it on. */
struct walk {
	void *ahead;         /* the member to visit next; NULL at the end */
	struct walk **walks; /* all those of the list; NULL once that is gone */
	struct walk *prev, *next;
};

void walk_start(struct walk *walk, struct walk **walks, void *first);
void walk_stop(struct walk *walk);

/* For the list's owner: before a member leaves, and before the list itself is freed. */
void walks_pass_over(struct walk *walks, const void *member, void *next);
void walks_end(struct walk *walks);
