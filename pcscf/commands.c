#include "pcscf/commands.h"

#include <stdlib.h>
#include <string.h>

#include "pcscf/admin/control.h"
#include "pcscf/base/clock.h"
#include "pcscf/call.h"
#include "pcscf/identities.h"

enum {
	BINDINGS_PER_STEP = 256
};

/* What is NULL, or of no family, lets all pass. The texts last as long as the request. */
struct filter {
	const char *imsi;
	const char *msisdn;
	const char *imei;
	struct addr address;
};

static struct filter read_filter(const json_t *arguments)
{
	struct filter filter = {
		.imsi = json_string_value(json_object_get(arguments, "imsi")),
		.msisdn = json_string_value(json_object_get(arguments, "msisdn")),
		.imei = json_string_value(json_object_get(arguments, "imei")),
	};

	addr_parse(&filter.address,
		   str_of(json_string_value(json_object_get(arguments, "address"))), 0);
	return filter;
}

static bool passes(const struct filter *filter, const struct identity *identity,
		   const struct addr *address)
{
	return (!filter->imsi || strcmp(filter->imsi, identity->imsi) == 0) &&
	       (!filter->msisdn || strcmp(filter->msisdn, identity->msisdn) == 0) &&
	       (!filter->imei || str_starts_nocase(str_of(identity->imeisv), filter->imei)) &&
	       (!filter->address.family || addr_same_ip(&filter->address, address));
}

static json_t *describe_binding(const struct binding *binding)
{
	const struct binding_values *values = &binding->values;
	char *default_identity = str_dup(identities_default(values->identities));
	json_t *item = json_pack(
		"{so so so ss so so ss sI si ss sI}", "imsi", control_text(values->identity.imsi),
		"msisdn", control_text(values->identity.msisdn), "imeisv",
		control_text(values->identity.imeisv), "ue_address",
		addr_ip_text(&values->flow.remote).s, "contact", control_text(values->contact),
		"default_identity", control_text(default_identity), "kind",
		user_kind_name(values->kind), "expires_at",
		(json_int_t)(clock_wall_ms() + binding_remaining_ms(binding)) / 1000, "ue_port",
		values->flow.remote.port, "protection", binding_protection(binding),
		"registered_at", (json_int_t)binding->registered_at / 1000);

	free(default_identity);
	return item;
}

struct listing {
	struct filter filter;
	struct binding_walk *walk;
};

static bool list_some(void *cursor, struct control_request *request)
{
	struct listing *listing = cursor;

	for (int i = 0; i < BINDINGS_PER_STEP; i++) {
		const struct binding *binding = binding_walk_next(listing->walk);

		if (!binding)
			return false;
		if (passes(&listing->filter, &binding->values.identity,
			   &binding->values.flow.remote))
			control_item(request, describe_binding(binding));
	}
	return true;
}

static void listing_free(void *cursor)
{
	struct listing *listing = cursor;

	if (listing)
		binding_walk_free(listing->walk);
	free(listing);
}

static void on_registrations(void *arg, struct control_request *request, json_t *arguments)
{
	struct pcscf *pcscf = arg;
	struct listing *listing = malloc(sizeof *listing);

	if (listing)
		*listing = (struct listing){ read_filter(arguments),
					     binding_walk_new(pcscf->bindings) };
	if (listing && listing->walk) {
		control_stream(request, list_some, listing_free, listing);
	} else {
		listing_free(listing);
		control_reply(request, NULL);
	}
}

static const char *state_of(const struct call *call)
{
	if (relay_established(call->forwarding.relay))
		return "established";
	return call->state == CALL_ASKING ? "asking-pcrf" : "calling";
}

static json_t *describe_call(const struct call *call)
{
	return json_pack(
		"{so ss sb so ss so so so so sI ss}", "call_id",
		control_text(relay_call_id(call->forwarding.relay)), "state", state_of(call),
		"emergency", call_is_emergency(call), "service", control_text(call->service.name),
		"ue_address", addr_ip_text(&call->ue).s, "imsi", control_text(call->identity.imsi),
		"msisdn", control_text(call->identity.msisdn), "imeisv",
		control_text(call->identity.imeisv), "peer", control_text(call->forwarding.uri),
		"started_at", (json_int_t)call->started_at / 1000, "direction",
		call->procedure->ue == CALLER ? "from-ue" : "to-ue");
}

static void on_calls(void *arg, struct control_request *request, json_t *arguments)
{
	const struct pcscf *pcscf = arg;
	struct filter filter = read_filter(arguments);

	for (const struct call *call = calls_first(pcscf->calls); call; call = call->next)
		if (passes(&filter, &call->identity, &call->ue))
			control_item(request, describe_call(call));
	control_reply(request, json_true());
}

static void on_unregister(void *arg, struct control_request *request, json_t *arguments)
{
	struct pcscf *pcscf = arg;
	struct filter filter = read_filter(arguments);
	struct binding_walk *walk;
	struct binding *binding;
	json_int_t removed = 0;

	if (!str_of(filter.imsi).len && !str_of(filter.msisdn).len && !filter.address.family) {
		control_fail(request, "name an IMSI, an MSISDN or an address");
		return;
	}
	walk = binding_walk_new(pcscf->bindings);
	while (walk && (binding = binding_walk_next(walk))) {
		if (passes(&filter, &binding->values.identity, &binding->values.flow.remote)) {
			binding_end(binding, "removed-by-operator");
			removed++;
		}
	}
	control_reply(request, walk ? json_pack("{sI}", "removed", removed) : NULL);
	binding_walk_free(walk);
}

void commands_register(struct pcscf *pcscf)
{
	control_register("registrations", pcscf ? on_registrations : NULL, pcscf);
	control_register("calls", pcscf ? on_calls : NULL, pcscf);
	control_register("unregister", pcscf ? on_unregister : NULL, pcscf);
}
