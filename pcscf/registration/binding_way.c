#include "pcscf/registration/binding_way.h"

#include <strings.h>

#include "pcscf/sip/message/name_addr.h"

struct way *binding_way(struct binding *binding, struct stack *stack)
{
	if (binding->way)
		return binding->way;
	binding->way = stack_new_way(stack, &binding->values.flow);
	if (binding->way)
		way_note_contact(binding->way, str_of(binding->values.contact));
	return binding->way;
}

/* A call that the phone began before it registered has a way already. */
void binding_anchor_way(struct binding *binding, struct stack *stack)
{
	const struct flow *flow = &binding->values.flow;
	struct str contact = str_of(binding->values.contact);

	if (!binding->way || !way_anchor(binding->way, flow)) {
		way_release(binding->way);
		binding->way = way_hold(stack_find_way(stack, flow, contact));
		if (binding->way)
			way_anchor(binding->way, flow);
	}
	if (binding->way)
		way_note_contact(binding->way, contact);
}

static bool is_same_place(struct str a, struct str b)
{
	struct uri_host first;
	struct uri_host second;

	return uri_host(a, &first) == 0 && uri_host(b, &second) == 0 && first.port == second.port &&
	       strcasecmp(first.name, second.name) == 0;
}

/*
 * An association may rest on the address alone, and two programs may share that. A connection from
 * an address with no NAT counts all the same, since it may name only a port of its own.
 */
static bool is_from_phone(const struct binding *binding, const struct message *request)
{
	struct name_addr contact = { 0 };
	struct str instance;

	if (binding->agreement || association_is_close(binding, request))
		return true;
	message_name_addr(request, H_CONTACT, &contact);
	if (binding->values.instance[0] && str_param(contact.params, "+sip.instance", &instance) &&
	    !str_equal_nocase(instance, binding->values.instance))
		return false;
	return is_same_place(contact.uri, str_of(binding->values.contact)) ||
	       (request->reach.transport != TRANSPORT_UDP && !request->reach.behind_nat &&
		!binding->values.flow.behind_nat);
}

/* The first of the phone's bindings gives its way to the request, and to those that have none. */
void association_follow(const struct association *association, struct stack *stack,
			struct server_tx *tx)
{
	struct binding *const bindings[] = { association->normal, association->emergency,
					     association->local };
	const struct message *request = server_tx_request(tx);
	struct way *way = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(bindings); i++) {
		struct binding *binding = bindings[i];

		if (!binding || !is_from_phone(binding, request))
			continue;
		if (!way)
			way = server_tx_follow(tx, binding_way(binding, stack)) ? binding->way
										: NULL;
		else if (binding->way)
			way_follow(binding->way, &request->reach);
		else if (way_knows(way, &binding->values.flow))
			binding->way = way_hold(way);
	}
}
