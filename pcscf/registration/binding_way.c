#include "pcscf/registration/binding_way.h"

#include <strings.h>

#include "pcscf/registration/identities.h"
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

void binding_share_way(struct binding *binding, struct way *way)
{
	if (!binding->way && way && way_knows(way, &binding->values.flow))
		binding->way = way_hold(way);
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

static bool uses_known_flow(const struct binding *binding, const struct message *request)
{
	return binding->way ? way_knows(binding->way, &request->reach)
			    : flow_is_same_path(&binding->values.flow, &request->reach);
}

static bool names_user_in(const struct binding *binding, const struct message *request,
			  enum header header)
{
	struct name_addr named;

	return message_name_addr(request, header, &named) == 0 &&
	       (uri_equal(named.uri, str_of(binding->values.aor)) ||
		identities_contain(binding->values.identities, named.uri));
}

/*
 * An association may rest on an address that is shared: by two programs on one host, or by two
 * phones behind a NAT, which may even have the same private address. So unless the flow shows who
 * is sending, the request must name the device or its user.
 */
static bool is_from_phone(const struct binding *binding, const struct message *request)
{
	bool direct = !request->reach.behind_nat && !binding->values.flow.behind_nat;
	struct name_addr contact = { 0 };
	struct str instance;
	bool same_place;

	if (binding->agreement || uses_known_flow(binding, request))
		return true;
	message_name_addr(request, H_CONTACT, &contact);
	same_place = association_is_close(binding, request) ||
		     is_same_place(contact.uri, str_of(binding->values.contact));
	/* With no NAT, a connection's Via and Contact may name only the connection's own port. */
	if (!same_place && !(direct && request->reach.transport != TRANSPORT_UDP))
		return false;
	if (binding->values.instance[0] && str_param(contact.params, "+sip.instance", &instance))
		return str_equal_nocase(instance, binding->values.instance);
	return (direct && same_place) || names_user_in(binding, request, H_FROM) ||
	       names_user_in(binding, request, H_P_PREFERRED_IDENTITY);
}

/* The ways are shared before they move, since a move can make a way forget the registered flow. */
void association_follow(const struct association *association, struct stack *stack,
			struct server_tx *tx)
{
	struct binding *const bindings[] = { association->normal, association->emergency,
					     association->local };
	const struct message *request = server_tx_request(tx);
	struct way *ways[ARRAY_SIZE(bindings)] = { 0 };
	size_t count = 0;
	bool followed = false;

	for (size_t i = 0; i < ARRAY_SIZE(bindings); i++) {
		if (!bindings[i] || !is_from_phone(bindings[i], request))
			continue;
		binding_share_way(bindings[i], ways[0]);
		if (binding_way(bindings[i], stack))
			ways[count++] = bindings[i]->way;
	}
	for (size_t i = 0; i < count; i++) {
		if (followed)
			way_follow(ways[i], &request->reach);
		else
			followed = server_tx_follow(tx, ways[i]);
	}
}
