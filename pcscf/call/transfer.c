#include "pcscf/call/transfer.h"

#include <string.h>

#include "pcscf/request/asked_for.h"

/* NULL for a call that no E-CSCF carries, such as a callback through the S-CSCF. */
static const char *ecscf_of(const struct call *call)
{
	if (call->procedure->ue == CALLEE)
		return call->ecscf;
	return call_is_emergency(call) ? call->forwarding.uri : NULL;
}

void transfer_note_refer(const struct call *call, const struct message *request)
{
	struct referral notes;

	if (request->method != sip_method_refer || !ecscf_of(call))
		return;
	notes = (struct referral){ .caller = call->ue };
	str_copy(notes.service, sizeof notes.service, str_of(call->service.name));
	str_copy(notes.hop, sizeof notes.hop, str_of(ecscf_of(call)));
	proxy_note_referral(call->calls->proxy, request, &notes);
}

void transfer_follow_referral(struct call *call)
{
	const struct calls *calls = call->calls;
	struct message *request = relay_request(call->forwarding.relay);
	const struct referral *referral =
		asked_for_in(request, calls->config, calls->proxy).referred
			? proxy_find_referral(calls->proxy, request)
			: NULL;

	if (!referral)
		return;
	message_set_uri(request, referral->target);
	call->ecscf = strdup(referral->hop);
	call->forwarding.attempt->detail = "referred";
}

/* Any other host of the core must go by the registration, which is what Path is for. */
struct replacement transfer_find_replaced(const struct calls *calls, const struct message *request)
{
	struct replacement found = proxy_find_replaced(calls->proxy, request);

	if (found.target.way &&
	    (found.from_peer ||
	     hops_contain(routes_hops(calls->routes, HOPS_ECSCF), &request->source.remote)))
		return found;
	return (struct replacement){ 0 };
}

void transfer_replace(struct call *call, const struct replacement *replacement)
{
	const char *ecscf = ecscf_of(replacement->user);

	replacement_aim(replacement, relay_request(call->forwarding.relay));
	call->way = way_hold(replacement->target.way);
	call->ecscf = ecscf ? strdup(ecscf) : NULL;
}
