#include "tools/ecscf/eatf.h"

#include <inttypes.h>

#include "pcscf/sip/message/name_addr.h"
#include "tools/ecscf/identity.h"
#include "tools/ecscf/routing.h"

/* Our second URI, of NOTE 1, has this user part. Its parameter names the call that left. */
#define RETURN_USER "eatf-return"
#define RETURN_PARAM "detour"

/* The EATF may be a back-to-back user agent: nothing else of the request need have survived. */
static void note_return(const struct ecscf *ecscf, struct str uri)
{
	struct str text;
	uint64_t id;

	if (!uri_param(uri, RETURN_PARAM, &text) || str_to_number(text, UINT64_MAX, &id))
		return;
	for (const struct call *call = ecscf->calls; call; call = call->next) {
		if (call->routing && routing_id(call->routing) == id) {
			routing_returned(call->routing);
			return;
		}
	}
}

bool eatf_arrive(struct ecscf *ecscf, const struct message *request)
{
	struct name_addr top;
	enum instance_kind instance;

	if (message_name_addr(request, H_ROUTE, &top) ||
	    !stack_owns_uri(proxy_stack(ecscf->proxy), top.uri))
		return false;
	if (str_starts_nocase(top.uri, "sip:" RETURN_USER "@") ||
	    str_starts_nocase(top.uri, "sips:" RETURN_USER "@")) {
		note_return(ecscf, top.uri);
		return false;
	}
	instance = identity_instance(request).kind;
	return ecscf->config->roles[ROLE_EATF].present && request->method == sip_method_invite &&
	       (instance == INSTANCE_IMEI || instance == INSTANCE_MEID);
}

void eatf_prepare(struct message *request, const struct call *call, const struct hop *hop)
{
	struct own_uri own = stack_uri(proxy_stack(call->ecscf->proxy), &hop->flow, RETURN_USER);

	message_push(request, H_ROUTE, "<%s;lr;" RETURN_PARAM "=%" PRIu64 ">", own.s,
		     routing_id(call->routing));
	message_push(request, H_ROUTE, "%s", hop->route);
	identity_mark(request, &call->ecscf->config->identity);
}
