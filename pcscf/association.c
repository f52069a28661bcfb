#include "pcscf/association.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "pcscf/ims/imei.h"

/* How surely a request comes from the UE that made a binding at its address. */
enum likeness {
	STRANGER,
	SAME_ADDRESS,
	SAME_SENT_BY,
	SAME_FLOW
};

struct sent_by association_sent_by(const struct message *request)
{
	const sip_via_t *via = request->via;
	struct sent_by sent_by;

	snprintf(sent_by.s, sizeof sent_by.s, "%s:%s", via->v_host,
		 via->v_port ? via->v_port : "5060");
	return sent_by;
}

static bool registered_behind_nat(const struct binding_values *values)
{
	struct addr own;

	return addr_parse(&own, str_of(values->sent_by), 0) ||
	       !addr_same_ip(&own, &values->flow.remote);
}

static enum likeness unprotected_likeness(const struct binding_values *values,
					  const struct message *request)
{
	const struct flow *from = &request->reach;
	bool shared_address;
	bool same_sent_by;

	if (from->transport == values->flow.transport &&
	    from->remote.port == values->flow.remote.port)
		return SAME_FLOW;
	if (values->flow.transport == TRANSPORT_TLS)
		return STRANGER;
	same_sent_by = strcasecmp(association_sent_by(request).s, values->sent_by) == 0;
	shared_address = registered_behind_nat(values) || message_behind_nat(request);

	/* Over UDP a phone keeps its port, so another port is another phone. */
	if (from->transport == TRANSPORT_UDP && values->flow.transport == TRANSPORT_UDP)
		return same_sent_by && !shared_address ? SAME_SENT_BY : STRANGER;
	/* Each connection has a port of its own, and some phones put that one in Via. */
	if (same_sent_by)
		return SAME_SENT_BY;
	return shared_address ? STRANGER : SAME_ADDRESS;
}

static enum likeness likeness_of(const struct binding *binding, const struct message *request)
{
	const struct agreement *through =
		ipsec_agreement_of(binding->pcscf->ipsec, &request->source);

	if (binding->values.kind == USER_LOCAL_EMERGENCY)
		return STRANGER;
	if (through || binding->agreement)
		return through == binding->agreement ? SAME_FLOW : STRANGER;
	return unprotected_likeness(&binding->values, request);
}

bool association_is_close(const struct binding *binding, const struct message *request)
{
	return unprotected_likeness(&binding->values, request) >= SAME_SENT_BY;
}

static bool same_user(const struct binding *a, const struct binding *b)
{
	return strcmp(a->values.private_identity, b->values.private_identity) == 0;
}

/* NULL also if two users are equally likely: no identity is better than the wrong one. */
static const struct binding *likeliest(const struct bindings *bindings,
				       const struct message *request)
{
	const struct addr *source = &request->source.remote;
	const struct binding *binding = NULL;
	const struct binding *best = NULL;
	enum likeness highest = STRANGER;
	bool contested = false;

	while ((binding = bindings_at(bindings, source, binding))) {
		enum likeness likeness = likeness_of(binding, request);

		if (likeness > highest) {
			highest = likeness;
			best = binding;
			contested = false;
		} else if (best && likeness == highest && !same_user(binding, best)) {
			contested = true;
		}
	}
	return contested ? NULL : best;
}

static bool is_protected(const struct binding *binding)
{
	return binding->agreement || binding->values.flow.transport == TRANSPORT_TLS;
}

/* By the best evidence that both have. */
static bool are_other_subscribers(const struct binding *a, const struct binding *b)
{
	const struct identity *first = &a->values.identity;
	const struct identity *second = &b->values.identity;
	enum imei_match device = imei_compare(binding_device(a).imei, binding_device(b).imei);

	if (first->imsi[0] && second->imsi[0])
		return strcmp(first->imsi, second->imsi) != 0;
	if (device != IMEI_UNKNOWN)
		return device == IMEI_DIFFERENT;
	return first->msisdn[0] && second->msisdn[0] && strcmp(first->msisdn, second->msisdn) != 0;
}

/* An address that two subscribers have registered has passed to the later, unless keys say no. */
static void settle_ownership(struct binding **local, struct binding **core)
{
	if (!*local || !*core || !are_other_subscribers(*local, *core))
		return;
	if (is_protected(*core) || (*core)->registered_at > (*local)->registered_at)
		*local = NULL;
	else
		*core = NULL;
}

struct association association_of(const struct pcscf *pcscf, const struct message *request)
{
	const struct addr *source = &request->source.remote;
	const struct binding *user = likeliest(pcscf->bindings, request);
	struct association found = { .local = bindings_local_at(pcscf->bindings, source) };
	struct binding *binding = NULL;

	while (user && (binding = bindings_at(pcscf->bindings, source, binding))) {
		struct binding **slot =
			binding->values.kind == USER_NORMAL ? &found.normal : &found.emergency;
		enum likeness to_beat = *slot ? likeness_of(*slot, request) : STRANGER;

		if (same_user(binding, user) && likeness_of(binding, request) > to_beat)
			*slot = binding;
	}
	settle_ownership(&found.local, &found.emergency);
	settle_ownership(&found.local, &found.normal);
	return found;
}

static bool may_be_its_device(const struct binding *binding, const char *imei)
{
	return binding && (is_protected(binding) ||
			   imei_compare(imei, binding_device(binding).imei) != IMEI_DIFFERENT);
}

/* A local binding has the network's IMEISV, and emergency.c judges by that. */
struct binding *association_for_emergency(const struct association *association,
					  const char *claimed_imei)
{
	if (may_be_its_device(association->emergency, claimed_imei))
		return association->emergency;
	if (association->local)
		return association->local;
	return may_be_its_device(association->normal, claimed_imei) ? association->normal : NULL;
}

struct binding *association_for_ordinary(const struct association *association)
{
	if (association->normal)
		return association->normal;
	return association->emergency ? association->emergency : association->local;
}
