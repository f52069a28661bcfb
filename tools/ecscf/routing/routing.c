#include "tools/ecscf/routing/routing.h"

#include <errno.h>
#include <stdlib.h>
#include <utlist.h>

#include "tools/ecscf/headers/identity.h"
#include "tools/ecscf/routing/journal.h"
#include "tools/ecscf/routing/lrf.h"

struct routing {
	su_home_t home[1];
	struct routed_call *call;
	struct routing *prev, *next;
	struct candidate *pending; /* the first is being tried */
	struct lookup *lookup;
	struct timer deadline; /* of a lookup, or of all the LRFs or EATFs together */
	bool returned;         /* the request has come back from the EATF as another call */
	struct journal journal;
};

static void advance(struct routing *routing, const struct failure *failure);

static const struct config *config_of(const struct routing *routing)
{
	return routing->call->router->config;
}

static void stop_waiting(struct routing *routing)
{
	timer_stop(&routing->deadline);
	lookup_cancel(routing->lookup);
	routing->lookup = NULL;
}

void routing_free(struct routing *routing)
{
	if (!routing)
		return;
	DL_DELETE(routing->call->router->routings, routing);
	stop_waiting(routing);
	journal_free(&routing->journal);
	su_home_deinit(routing->home);
	free(routing);
}

static void drop_candidate(struct routing *routing)
{
	stop_waiting(routing);
	routing->pending = routing->pending->next;
}

static void begin_leg(struct routing *routing, const char *hop)
{
	const struct candidate *candidate = routing->pending;
	struct routed_call *call = routing->call;
	struct leg *leg = &call->leg;

	leg->role = candidate_next_role(candidate);
	str_copy(leg->hop, sizeof leg->hop, str_of(hop));
	str_copy(leg->psap, sizeof leg->psap, str_of(candidate->psap));
	str_copy(leg->reason, sizeof leg->reason, str_of(candidate->reason));
	leg->withheld =
		candidate->role == ROLE_PSAP &&
		identity_is_private(relay_request(call->relay), &config_of(routing)->identity);
	journal_try(&routing->journal, call);
}

static bool is_consulted(enum role role)
{
	return role == ROLE_EATF || role == ROLE_LRF;
}

/* Its address is in the candidate, not in a configured list. */
static bool is_direct(enum role role)
{
	return role == ROLE_PSAP || role == ROLE_ROUTE;
}

static bool is_last_chance(const struct routing *routing, enum role role)
{
	struct hops_cursor cursor = routing->pending->cursor;
	struct hop hop;

	if (routing->pending->next)
		return false;
	return is_direct(role) || !hops_next(routing->call->router->hops[role], &cursor, &hop);
}

static struct target target_for(const struct routing *routing, const struct hop *hop)
{
	const struct config *config = config_of(routing);
	enum role role = routing->call->leg.role;
	const struct role_settings *settings =
		&config->roles[role == ROLE_ROUTE ? ROLE_PSAP : role];
	struct target target = { .flow = hop->flow, .tls_name = hop->host };

	if (is_consulted(role)) {
		/* They share the time limit. */
		target.silence_ms = settings->timeout_ms / (unsigned)settings->uris.count + 1;
	} else if (is_last_chance(routing, role)) {
		target.silence_ms = config->last_timeout_ms;
	} else {
		target.silence_ms = settings->timeout_ms;
		target.progress_ms = config->ringing_timeout_ms;
	}
	return target;
}

static void send_to(struct routing *routing, const struct hop *hop)
{
	struct target target = target_for(routing, hop);

	relay_forward(routing->call->relay, candidate_request(routing->pending, routing->call, hop),
		      &target);
}

/* Step 8: what we cannot reach, such as another address family, an IBCF may. */
static void unreachable(struct routing *routing)
{
	struct candidate *candidate = routing->pending;

	journal_result(&routing->journal, routing->call,
		       &(struct failure){ .error = -EHOSTUNREACH });
	stop_waiting(routing);
	if (candidate->role == ROLE_PSAP)
		candidate->ibcf = true;
}

/* A timer or a lookup can end between the caller's CANCEL and the end of the call. */
static bool is_wanted(const struct routing *routing)
{
	return relay_request(routing->call->relay) && !relay_cancelled(routing->call->relay);
}

static void looked_up(void *arg, const struct hop *hop)
{
	struct routing *routing = arg;

	routing->lookup = NULL;
	timer_stop(&routing->deadline);
	if (!is_wanted(routing))
		return;
	if (hop) {
		send_to(routing, hop);
		return;
	}
	unreachable(routing);
	advance(routing, NULL);
}

static void lookup_too_slow(void *routing)
{
	stop_waiting(routing);
	looked_up(routing, NULL);
}

/* A PSAP, or the hop in the request's Route. If that is us, the request would go in circles. */
static bool try_directly(struct routing *routing)
{
	struct router *router = routing->call->router;
	struct candidate *candidate = routing->pending;
	struct hop hop;

	if (candidate->begun || stack_owns_uri(proxy_stack(router->proxy), str_of(candidate->uri)))
		return false;
	candidate->begun = true;
	begin_leg(routing, candidate->uri);
	if (hops_find(router->hops[ROLE_PSAP], candidate->uri, &hop) && hop.resolved) {
		send_to(routing, &hop);
		return true;
	}
	routing->lookup =
		lookup_start(proxy_stack(router->proxy), candidate->uri, looked_up, routing);
	if (!routing->lookup) {
		unreachable(routing);
		return false;
	}
	timer_start(&routing->deadline, router->config->roles[ROLE_PSAP].timeout_ms,
		    lookup_too_slow, routing);
	return true;
}

static void time_is_up(void *arg)
{
	struct routing *routing = arg;

	if (!is_wanted(routing))
		return;
	journal_result(&routing->journal, routing->call, &(struct failure){ .error = -ETIMEDOUT });
	drop_candidate(routing);
	advance(routing, NULL);
}

/* The next of the configured EATFs, LRFs, BGCFs or IBCFs. */
static bool try_next_hop(struct routing *routing, enum role role)
{
	struct candidate *candidate = routing->pending;
	struct hop hop;

	if (!hops_next(routing->call->router->hops[role], &candidate->cursor, &hop))
		return false;
	if (is_consulted(role) && !timer_running(&routing->deadline))
		timer_start(&routing->deadline, config_of(routing)->roles[role].timeout_ms,
			    time_is_up, routing);
	begin_leg(routing, hop.uri);
	send_to(routing, &hop);
	return true;
}

static bool try_candidate(struct routing *routing)
{
	struct candidate *candidate = routing->pending;
	enum role role;

	if (candidate->role == ROLE_PSAP && config_of(routing)->always_ibcf)
		candidate->ibcf = true;
	role = candidate_next_role(candidate);
	if (is_direct(role))
		return try_directly(routing);
	return try_next_hop(routing, role);
}

/* It says that the hop itself is in trouble, rather than anything about this request. */
static bool is_outage(const struct failure *failure)
{
	return !failure->response || failure->response->status == 408 ||
	       failure->response->status == 503;
}

static void reject(struct routed_call *call, unsigned status, const char *phrase)
{
	const struct message *request = relay_request(call->relay);
	struct message *response = request ? message_new_response(request, status, phrase) : NULL;

	if (response)
		charging_back(&call->charging, response, ROLE_ROUTE, call->router->config->ioi);
	relay_reject(call->relay, response);
}

/*
 * The caller gets the last refusal, which it may be able to mend. Otherwise 480, on which a P-CSCF
 * tries another E-CSCF and then sends the phone to another domain (5.2.10.2).
 */
static void give_up(struct routing *routing, const struct failure *failure)
{
	if (failure && !is_outage(failure) && failure->response->status >= 400)
		relay_pass(routing->call->relay);
	else
		reject(routing->call, 480, "No PSAP Available");
}

static void advance(struct routing *routing, const struct failure *failure)
{
	for (; routing->pending; drop_candidate(routing))
		if (try_candidate(routing))
			return;
	give_up(routing, failure);
}

/* The request of another call has come back from the EATF. Its outcome is now that call's. */
static void note_return(const struct router *router, uint64_t detour)
{
	struct routing *routing;

	DL_FOREACH(router->routings, routing) {
		if (routing->pending && routing->pending->detour == detour) {
			routing->returned = true;
			timer_stop(&routing->deadline);
			return;
		}
	}
}

struct routing *routing_start(struct routed_call *call)
{
	struct routing *routing = calloc(1, sizeof *routing);
	struct plan plan;

	if (!routing) {
		reject(call, 503, NULL);
		return NULL;
	}
	su_home_init(routing->home);
	routing->call = call;
	DL_PREPEND(call->router->routings, routing);

	plan = plan_make(routing->home, call);
	if (plan.returns_from)
		note_return(call->router, plan.returns_from);
	routing->pending = plan.candidates;
	journal_begin(&routing->journal, routing->home, relay_request(call->relay), &plan);
	advance(routing, NULL);
	return routing;
}

static void report_health(const struct routing *routing, bool alive)
{
	const struct routed_call *call = routing->call;

	if (call->leg.role != ROLE_ROUTE)
		hops_report(call->router->hops[call->leg.role], call->leg.hop, alive);
}

static bool follow_redirection(struct routing *routing, const struct message *response)
{
	struct candidate *psaps = NULL;

	if (routing->pending->role == ROLE_LRF && response && response->status < 400)
		psaps = lrf_candidates(routing->home, response);
	if (!psaps)
		return false;
	drop_candidate(routing);
	LL_CONCAT(psaps, routing->pending);
	routing->pending = psaps;
	return true;
}

/*
 * An EATF or LRF whose time is up stays the relay's target until the next one has an address. What
 * it says meanwhile must not count against that next one.
 */
static bool is_between_targets(const struct routing *routing)
{
	return routing->lookup != NULL;
}

void routing_failed(struct routing *routing, const struct failure *failure)
{
	if (is_between_targets(routing))
		return;
	journal_result(&routing->journal, routing->call, failure);
	report_health(routing, !is_outage(failure));

	/* The request has been round already: do not ring each PSAP twice. */
	if (routing->returned && failure->response) {
		relay_pass(routing->call->relay);
		return;
	}
	routing->returned = false;
	/* Another gateway helps if this one is down, not if the PSAP behind it has refused. */
	if (!follow_redirection(routing, failure->response) && !is_outage(failure) &&
	    routing->pending->role == ROLE_PSAP)
		drop_candidate(routing);
	advance(routing, failure);
}

void routing_progressed(struct routing *routing, unsigned status)
{
	if (is_between_targets(routing))
		return;
	report_health(routing, true);
	/* Someone is being rung, so the EATF or the LRF has found a way of its own. */
	if (status == 180)
		timer_stop(&routing->deadline);
}

void routing_finish(struct routing *routing, const char *outcome, unsigned status)
{
	journal_end(&routing->journal, routing->call, outcome, status);
}
