/*
 * A cursor for a pass over a list that takes many turns of the loop. It stays valid when members
 * are removed meanwhile.
 */
#pragma once

/* The walker embeds this. At each step it visits ahead, and sets ahead to the next member. */
struct walk {
	void *ahead;         /* the member to visit next; NULL at the end */
	struct walk **walks; /* all the walks over that list; NULL once the list is freed */
	struct walk *prev, *next;
};

void walk_start(struct walk *walk, struct walk **walks, void *first);
void walk_stop(struct walk *walk);

/*
 * The list's owner calls the first before it removes a member, and the second before it frees the
 * list.
 */
void walks_pass_over(struct walk *walks, const void *member, void *next);
void walks_end(struct walk *walks);
