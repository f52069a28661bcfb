#include "pcscf/call/terminating.h"

#include <errno.h>
#include <string.h>

#include "pcscf/call/transfer.h"
#include "pcscf/registration/binding_way.h"
#include "pcscf/registration/identities.h"
#include "pcscf/request/contact.h"
#include "pcscf/request/refusal.h"

static void proceed(struct call *call, const struct pcrf_answer *answer UNUSED)
{
	if (call->way)
		forwarding_to_phone(&call->forwarding, call->way);
	else
		forwarding_refuse(&call->forwarding, REASON_NO_MEMORY);
}

static void give_up(struct call *call, const struct failure *failure)
{
	if (failure->response)
		relay_pass(call->forwarding.relay);
	else if (failure->error == -ENOTCONN)
		forwarding_refuse(&call->forwarding, REASON_FLOW_FAILED);
	else
		forwarding_refuse(&call->forwarding, REASON_UE_UNREACHABLE);
}

const struct procedure terminating_procedure = { CALLEE, proceed, give_up, transfer_note_refer };

/* The user part of our own Route entry, which came from our Path. */
static struct str flow_token(struct calls *calls, struct message *request)
{
	struct name_addr route;
	const url_t *url;

	if (message_name_addr(request, H_ROUTE, &route) ||
	    !stack_owns_uri(proxy_stack(calls->proxy), route.uri))
		return (struct str){ 0 };
	url = uri_parse(request->home, route.uri);
	return str_of(url ? url->url_user : NULL);
}

/* One REGISTER with two contacts makes two bindings with one token. */
static struct binding *find_by_token(const struct calls *calls, struct str token, const char *uri)
{
	enum user_kind kind = contact_uri_is_emergency(str_of(uri)) ? USER_EMERGENCY : USER_NORMAL;
	struct binding *first = bindings_with_token(calls->bindings, token, NULL);

	for (struct binding *b = first; b; b = bindings_with_token(calls->bindings, token, b))
		if (b->values.kind == kind)
			return b;
	return first;
}

/* A user whom no S-CSCF knows is called by number, or by temporary identity. */
static struct binding *find_local(const struct calls *calls, const char *uri)
{
	struct dialled dialled = dialled_parse(str_of(uri));
	const char *user = dialled.number + (dialled.number[0] == '+');

	return dialled.kind == DIALLED_NUMBER ? bindings_of_user(calls->bindings, user, NULL)
					      : NULL;
}

/* We are the registrar of a local binding, and so do what a registrar would (RFC 7315 4.2). */
static void retarget(struct message *request, const struct binding *binding)
{
	message_set(request, H_P_CALLED_PARTY_ID, "<%s>", request->uri);
	message_set_uri(request, binding->values.contact);
}

static char *called_identity(const struct message *request, const struct binding *binding)
{
	struct name_addr called;

	if (message_name_addr(request, H_P_CALLED_PARTY_ID, &called) == 0 &&
	    identities_contain(binding->values.identities, called.uri))
		return str_dup(called.uri);
	return str_dup(identities_default(binding->values.identities));
}

static void note_callee(struct attempt *attempt, const struct message *request,
			const struct binding *binding)
{
	bool callback = binding->values.kind != USER_NORMAL ||
			message_has_item(request, H_PRIORITY, "psap-callback"); /* RFC 7090 */

	attempt->ue = addr_with_port(&binding->values.flow.remote, 0);
	attempt->user = binding->values.kind;
	attempt->known = binding->values.identity;
	attempt->reason = callback ? REASON_CALLBACK : REASON_TERMINATING;
	if (callback)
		attempt->service = (struct service){ "sos" };
}

/* The phone need have no binding: the call that is replaced knows the way to it. */
static bool replace_call(struct calls *calls, struct server_tx *tx, struct attempt *attempt)
{
	struct replacement replacement = transfer_find_replaced(calls, server_tx_request(tx));
	const struct call *old = replacement.user;
	struct call *call;

	if (!old)
		return false;
	attempt->ue = old->ue;
	attempt->known = old->identity;
	attempt->service = old->service;
	attempt->reason = call_is_emergency(old) ? REASON_CALLBACK : REASON_TERMINATING;
	attempt->detail = "replaces-a-call";
	call = call_new(calls, &terminating_procedure, tx, attempt, old->agreement);
	if (call) {
		transfer_replace(call, &replacement);
		call_start(call, false);
	}
	return true;
}

void terminating_request(struct calls *calls, struct server_tx *tx, struct attempt *attempt)
{
	struct message *request = server_tx_request(tx);
	struct str token = flow_token(calls, request);
	struct binding *binding = token.len ? find_by_token(calls, token, request->uri)
					    : find_local(calls, request->uri);
	struct call *call;

	if (!token.len && replace_call(calls, tx, attempt))
		return;
	if (!binding || request->method == sip_method_register) {
		refuse(tx, attempt, token.len ? REASON_UNKNOWN_FLOW : REASON_UNKNOWN_USER);
		return;
	}
	note_callee(attempt, request, binding);
	call = call_new(calls, &terminating_procedure, tx, attempt, binding->agreement);
	if (!call)
		return;
	if (binding->values.kind == USER_LOCAL_EMERGENCY)
		retarget(request, binding);
	call->called_identity = called_identity(request, binding);
	call->way = way_hold(binding_way(binding, proxy_stack(calls->proxy)));
	call_start(call, false);
}
