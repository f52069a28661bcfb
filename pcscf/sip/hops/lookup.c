/* The servers of a single URI, from the resolver's cache. */
#include <stdlib.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/random.h"
#include "pcscf/sip/hops/destination.h"
#include "pcscf/sip/transaction/stack_private.h"

enum {
	FAILURE_COUNTS_MS = 30000
};

struct lookup {
	struct stack *stack;
	struct destination destination;
	bool valid;
	struct resolver_client wait;
	lookup_handler *handler;
	void *arg;
};

static struct location location_of(struct stack *stack, struct destination *destination)
{
	const struct location *location;

	if (!destination->named)
		return destination_literal(destination);
	location = resolver_locate(stack->resolver, &destination->name);
	return location ? *location : (struct location){ 0 };
}

void lookup_cancel(struct lookup *lookup)
{
	if (!lookup)
		return;
	resolver_stop(&lookup->wait);
	free(lookup);
}

/* With one seed, and no regard for failures, the choice depends on the records alone. */
static bool choose_steadily(struct lookup *lookup, struct hop *hop)
{
	struct location location = location_of(lookup->stack, &lookup->destination);
	struct hops_cursor cursor = { 0 };
	struct choice choice = { &lookup->destination, &location, &cursor, INT64_MAX };

	destination_expect(&lookup->destination, lookup->stack, &location);
	return choice_next(&choice, lookup->stack, hop);
}

static void finish(void *arg)
{
	struct lookup *lookup = arg;
	lookup_handler *handler = lookup->handler;
	struct hop hop;
	bool found = lookup->valid && choose_steadily(lookup, &hop);

	arg = lookup->arg;
	lookup_cancel(lookup);
	handler(arg, found ? &hop : NULL);
}

struct lookup *lookup_start(struct stack *stack, const char *uri, lookup_handler *handler,
			    void *arg)
{
	struct lookup *lookup = malloc(sizeof *lookup);

	if (!lookup)
		return NULL;
	*lookup = (struct lookup){ .stack = stack, .handler = handler, .arg = arg };
	lookup->valid = destination_init(&lookup->destination, uri) == 0;
	resolver_wait(stack->resolver, &lookup->wait,
		      lookup->valid && lookup->destination.named ? &lookup->destination.name : NULL,
		      finish, lookup);
	return lookup;
}

void lookup_set_interval(struct stack *stack, unsigned seconds)
{
	resolver_set_max_ttl(stack->resolver, seconds);
}

bool lookup_is_pending(struct stack *stack, const char *uri)
{
	struct destination destination;

	return destination_init(&destination, uri) == 0 && location_of(stack, &destination).pending;
}

bool lookup_next(struct stack *stack, const char *uri, struct hops_cursor *cursor, struct hop *hop)
{
	int64_t forgiven_ms = clock_now_ms() - FAILURE_COUNTS_MS;
	struct destination destination;
	struct location location;

	if (destination_init(&destination, uri))
		return false;
	location = location_of(stack, &destination);
	destination_expect(&destination, stack, &location);
	if (!cursor->count)
		cursor->seed = (uint32_t)random_u64();
	return choice_next(&(struct choice){ &destination, &location, cursor,
					     forgiven_ms > 0 ? forgiven_ms : 0 },
			   stack, hop);
}

void lookup_report(struct stack *stack, const char *uri, const struct flow *flow, bool alive)
{
	struct destination destination;
	struct location location;

	if (destination_init(&destination, uri))
		return;
	location = location_of(stack, &destination);
	location_report(&location, flow, alive);
}
