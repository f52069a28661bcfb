#include "pcscf/sip/hops/listing.h"

#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/log.h"
#include "pcscf/sip/hops/probe.h"
#include "pcscf/sip/transaction/stack_private.h"

struct open_probe {
	struct open_probe *next;
	struct listing *listing;
	struct flow flow;
	struct probe *probe;
};

bool listing_describe(const struct listing *listing, struct hop *hop)
{
	struct hops_cursor cursor = { 0 };
	struct choice choice = { &listing->destination, listing->location, &cursor, 0 };

	return choice_next(&choice, listing->context->stack, hop);
}

static void check_addresses(void *arg)
{
	struct listing *listing = arg;
	const char *problem = listing->location->problem;
	struct hop hop;

	if (!problem && !listing_describe(listing, &hop))
		problem = "no core listener can reach its address";
	if (problem && !listing->unresolvable)
		log_warning("hop_unresolved", log_text("role", listing->context->role),
			    log_text("uri", listing->destination.uri), log_text("error", problem));
	listing->unresolvable = problem != NULL;
}

static void on_looked_up(void *arg)
{
	struct listing *listing = arg;
	const struct listing_context *context = listing->context;

	listing->looked_up = true;
	check_addresses(listing);
	destination_expect(&listing->destination, context->stack, listing->location);
	context->on_looked_up(context->arg);
}

struct listing *listing_new(const struct listing_context *context, const char *uri,
			    unsigned first_look_up_ms)
{
	struct listing *listing = calloc(1, sizeof *listing);

	if (!listing)
		return NULL;
	listing->context = context;
	destination_init(&listing->destination, uri);
	if (listing->destination.named) {
		listing->location = resolver_watch(context->stack->resolver, &listing->watch,
						   &listing->destination.name, first_look_up_ms,
						   on_looked_up, listing);
	} else {
		listing->literal = destination_literal(&listing->destination);
		listing->location = &listing->literal;
		listing->looked_up = true;
		/* By the loop's next turn the listeners are open. */
		timer_start(&listing->check_timer, 0, check_addresses, listing);
	}
	if (listing->location)
		return listing;
	free(listing);
	return NULL;
}

static void close_probe(struct listing *listing, struct open_probe *open)
{
	LL_DELETE(listing->probes, open);
	probe_cancel(open->probe);
	free(open);
}

static void stop_probing(struct listing *listing)
{
	timer_stop(&listing->probe_timer);
	while (listing->probes)
		close_probe(listing, listing->probes);
}

void listing_free(struct listing *listing)
{
	if (!listing)
		return;
	stop_probing(listing);
	timer_stop(&listing->check_timer);
	resolver_stop(&listing->watch);
	free(listing);
}

void listing_report(struct listing *listing, const struct flow *flow, bool alive)
{
	if (location_report(listing->location, flow, alive))
		log_event(alive ? LEVEL_INFO : LEVEL_WARNING, alive ? "hop_up" : "hop_down",
			  log_text("role", listing->context->role),
			  log_text("uri", listing->destination.uri),
			  log_addr("address", &flow->remote));
}

static void on_probed(void *arg, bool alive)
{
	struct open_probe *open = arg;

	open->probe = NULL;
	listing_report(open->listing, &open->flow, alive);
	close_probe(open->listing, open);
}

static void probe_once(struct listing *listing, const struct hop *hop)
{
	const struct listing_context *context = listing->context;
	struct open_probe *open;

	LL_FOREACH(listing->probes, open)
		if (flow_equal(&open->flow, &hop->flow))
			return;
	open = malloc(sizeof *open);
	if (!open)
		return;
	*open = (struct open_probe){ .listing = listing, .flow = hop->flow };
	LL_PREPEND(listing->probes, open);
	open->probe = probe_start(context->stack, hop, context->probe_timeout_ms, on_probed, open);
	if (!open->probe)
		close_probe(listing, open);
}

static void probe_all(void *arg)
{
	struct listing *listing = arg;
	const struct location *location = listing->location;
	struct hop hop;

	for (size_t i = 0; i < location->count; i++)
		if (destination_hop(&listing->destination, listing->context->stack,
				    &location->endpoints[i], &hop))
			probe_once(listing, &hop);
	timer_start(&listing->probe_timer, listing->context->probe_interval_ms, probe_all, listing);
}

void listing_start(struct listing *listing, unsigned first_probe_ms)
{
	stop_probing(listing);
	if (listing->context->probe_interval_ms)
		timer_start(&listing->probe_timer, first_probe_ms, probe_all, listing);
}
