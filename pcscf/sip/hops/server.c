#include "pcscf/sip/hops/server.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/log.h"
#include "pcscf/base/random.h"
#include "pcscf/sip/transaction/client_tx.h"

enum {
	RESOLVE_RETRY_S = 5
};

struct server *server_new(const struct server_settings *settings, const struct destination *to)
{
	struct server *server = malloc(sizeof *server);

	if (server)
		*server =
			(struct server){ .settings = settings, .destination = *to, .alive = true };
	return server;
}

static void stop_probing(struct server *server)
{
	timer_stop(&server->probe_timer);
	if (server->probe)
		client_tx_abandon(server->probe);
	server->probe = NULL;
}

void server_free(struct server *server)
{
	if (!server)
		return;
	stop_probing(server);
	timer_stop(&server->resolve_timer);
	resolver_cancel(server->settings->stack->resolver, &server->query);
	free(server);
}

static void use_next_address(struct destination *destination)
{
	struct addr *addresses = destination->addresses;
	struct addr first = addresses[0];

	if (destination->count < 2)
		return;
	memmove(addresses, addresses + 1, (destination->count - 1) * sizeof first);
	addresses[destination->count - 1] = first;
}

/* The calls that were waiting for one address all report it: only the first moves on. */
void server_report(struct server *server, bool alive)
{
	if (alive == server->alive)
		return;
	server->alive = alive;
	log_event(alive ? LEVEL_INFO : LEVEL_WARNING, alive ? "hop_up" : "hop_down",
		  log_text("role", server->settings->role),
		  log_text("uri", server->destination.uri));
	if (!alive)
		use_next_address(&server->destination);
}

static void probe(void *arg);

static void finish_probe(struct server *server, bool alive)
{
	stop_probing(server);
	if (!alive && !server->alive)
		use_next_address(&server->destination);
	server_report(server, alive);
	timer_start(&server->probe_timer, server->settings->probe_interval_ms, probe, server);
}

/* A refusal shows as well as a 200 that it is there; only 503 says that it will not serve. */
static void on_probe(void *arg, struct message *response, int error UNUSED)
{
	struct server *server = arg;

	if (response && response->status < 200)
		return;
	server->probe = NULL;
	finish_probe(server, response && response->status != 503);
}

static void on_probe_timeout(void *arg)
{
	finish_probe(arg, false);
}

static struct message *new_options(const struct stack *stack, const struct hop *hop)
{
	char from[sizeof(struct own_uri) + sizeof "<>;tag=" + sizeof(struct key_text)];
	char to[sizeof hop->uri + sizeof "<>"];
	char call_id[33];

	snprintf(from, sizeof from, "<%s>;tag=%s", stack_uri(stack, &hop->flow, "probe").s,
		 key_text(random_u64()).s);
	snprintf(to, sizeof to, "<%s>", hop->uri);
	random_hex(call_id, sizeof call_id);
	return message_new_request(
		&(struct request_parts){ "OPTIONS", hop->uri, from, to, call_id, 1 });
}

static void probe(void *arg)
{
	struct server *server = arg;
	const struct server_settings *settings = server->settings;
	struct hop hop;

	if (destination_hop(&server->destination, settings->stack, 0, &hop))
		server->probe = client_tx_start_with(
			settings->stack, new_options(settings->stack, &hop), &hop.flow,
			&(struct client_tx_options){ .tls_name = hop.host }, on_probe, server);
	if (!server->probe)
		timer_start(&server->probe_timer, settings->probe_interval_ms, probe, server);
	else if (settings->probe_timeout_ms)
		timer_start(&server->probe_timer, settings->probe_timeout_ms, on_probe_timeout,
			    server);
}

static void resolve(void *arg);

static void note_problem(struct server *server, const char *problem)
{
	if (problem && !server->unresolvable)
		log_warning("hop_unresolved", log_text("role", server->settings->role),
			    log_text("uri", server->destination.uri), log_text("error", problem));
	server->unresolvable = problem != NULL;
}

static const char no_listener[] = "no core listener can reach its address";

/* If the name fails, the addresses that it had stay in use. */
static void on_resolved(void *arg, const struct resolution *resolution)
{
	struct server *server = arg;
	unsigned wait_s = server->settings->resolve_interval_s;

	if (destination_update(&server->destination, server->settings->stack, resolution))
		note_problem(server, NULL);
	else
		note_problem(server, resolution->count ? no_listener : resolution->problem);
	if (server->unresolvable && (!wait_s || wait_s > RESOLVE_RETRY_S))
		wait_s = RESOLVE_RETRY_S;
	if (wait_s)
		timer_start(&server->resolve_timer, 1000LL * wait_s, resolve, server);
}

static void resolve(void *arg)
{
	struct server *server = arg;
	struct stack *stack = server->settings->stack;
	struct hop hop;

	if (!server->destination.named)
		note_problem(server, destination_hop(&server->destination, stack, 0, &hop)
					     ? NULL
					     : no_listener);
	else if (resolver_start(stack->resolver, &server->query, server->destination.host.name,
				false, on_resolved, server))
		on_resolved(server, &(struct resolution){ .problem = "out of memory" });
}

void server_start(struct server *server, unsigned first_probe_ms)
{
	stop_probing(server);
	if (server->settings->probe_interval_ms)
		timer_start(&server->probe_timer, first_probe_ms, probe, server);
	timer_start(&server->resolve_timer, 0, resolve, server);
}
