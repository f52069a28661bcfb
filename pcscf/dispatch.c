#include "pcscf/dispatch.h"

#include "pcscf/association.h"
#include "pcscf/base/log.h"
#include "pcscf/border.h"
#include "pcscf/contact.h"
#include "pcscf/emergency.h"
#include "pcscf/originating.h"
#include "pcscf/refusal.h"
#include "pcscf/reg_event.h"
#include "pcscf/register_core.h"
#include "pcscf/register_local.h"
#include "pcscf/terminating.h"

/* "Contact: *", or none at all, bears no mark. It is ours if only we know the sender. */
static bool is_about_local_binding(const struct pcscf *pcscf, const struct message *request)
{
	struct association association;

	if (message_has(request, H_AUTHORIZATION) ||
	    (message_has(request, H_CONTACT) && !contact_is_wildcard(request)))
		return false;
	association = association_of(pcscf, request);
	return association.local && !association.emergency && !association.normal;
}

static struct register_facts facts_of(const struct pcscf *pcscf, const struct message *request)
{
	const struct config *config = pcscf->config;
	struct uri_host domain = { .name = "" };
	struct contact contact = { 0 };
	bool emergency = contact_find_emergency(request, config, &contact);

	if (contact.misplaced)
		log_warning("misplaced_sos", log_text("call_id", request->call_id),
			    log_text("treated_as", emergency ? "emergency" : "normal"));
	uri_host(str_of(request->uri), &domain);
	return (struct register_facts){
		.home = decide_home(str_of(domain.name), &config->network),
		.emergency = emergency,
		.authorization = message_has(request, H_AUTHORIZATION),
		.sec_agree = ipsec_is_required(request),
		.have_core = config->icscfs.count > 0,
		.have_ipsec = pcscf->ipsec != NULL,
	};
}

static void dispatch_register(struct pcscf *pcscf, struct server_tx *tx, struct attempt *attempt)
{
	const struct message *request = server_tx_request(tx);
	struct register_facts facts = facts_of(pcscf, request);
	struct register_decision decision = decide_register(&facts, &pcscf->config->registration);

	if (facts.emergency)
		attempt->service = (struct service){ "sos" };
	if (decision.action == REGISTER_LOCALLY || is_about_local_binding(pcscf, request))
		register_locally(pcscf, tx, attempt);
	else if (decision.action == REGISTER_IN_CORE)
		register_in_core(pcscf, tx, attempt);
	else
		refuse(tx, attempt, decision.reason);
}

static void dispatch_from_ue(struct pcscf *pcscf, struct server_tx *tx, struct attempt *attempt)
{
	const struct emergency_policy *policy = &pcscf->config->emergency;
	const struct message *request = server_tx_request(tx);
	struct association association = association_of(pcscf, request);
	struct binding *binding =
		decide_is_emergency(str_of(request->uri), policy)
			? association_for_emergency(&association, attempt->claimed.imeisv)
			: association_for_ordinary(&association);
	struct request_decision decision;

	if (binding) {
		attempt->user = binding->values.kind;
		attempt->known = binding->values.identity;
	}
	decision = decide_request(str_of(request->uri), attempt->user, attempt->origin, policy);
	attempt->service = decision.service;

	if (decision.action == REQUEST_EMERGENCY)
		emergency_request(pcscf, tx, attempt, binding);
	else if (decision.action == REQUEST_ORDINARY)
		originating_request(pcscf, tx, attempt, binding);
	else
		refuse(tx, attempt, decision.reason);
}

static bool is_probe(struct pcscf *pcscf, const struct message *request)
{
	return request->method == sip_method_options && request->source.side == SIDE_CORE &&
	       stack_owns_uri(proxy_stack(pcscf->proxy), str_of(request->uri));
}

void dispatch_request(void *arg, struct server_tx *tx)
{
	struct pcscf *pcscf = arg;
	struct message *request = server_tx_request(tx);
	struct attempt *attempt;

	if (is_probe(pcscf, request)) {
		server_tx_reply(tx, 200, NULL);
		return;
	}
	border_arriving(pcscf, request);
	attempt = attempt_new(pcscf, request);
	if (!attempt) {
		server_tx_reply(tx, 500, NULL);
		return;
	}
	if (request->source.side == SIDE_CORE) {
		terminating_request(pcscf, tx, attempt);
		return;
	}
	if (message_behind_nat(request))
		server_tx_accept_keep(tx, pcscf->config->keep_interval_s);
	if (request->method == sip_method_register)
		dispatch_register(pcscf, tx, attempt);
	else
		dispatch_from_ue(pcscf, tx, attempt);
}

void dispatch_stranger(void *arg, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);

	if (request->method == sip_method_notify && request->source.side == SIDE_CORE)
		reg_event_notify(arg, tx);
	else
		server_tx_reply(tx, 481, NULL);
}
