#include "tools/lab/agent/leg.h"

#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/message/name_addr.h"
#include "tools/lab/common/headers.h"

struct leg {
	char *call_id;
	char *local; /* our From, with its tag */
	char *remote;
	char *target;
	struct buf route;
	uint32_t local_cseq;
	uint32_t remote_cseq;
	struct flow first_flow;
};

void leg_free(struct leg *leg)
{
	if (!leg)
		return;
	free(leg->call_id);
	free(leg->local);
	free(leg->remote);
	free(leg->target);
	buf_free(&leg->route);
	free(leg);
}

static struct leg *leg_new(const struct message *received, struct str local, enum header remote,
			   const struct flow *flow)
{
	struct leg *leg = calloc(1, sizeof *leg);
	struct name_addr target = { 0 };

	if (!leg)
		return NULL;
	if (message_name_addr(received, H_CONTACT, &target))
		message_name_addr(received, remote, &target);
	leg->call_id = strdup(received->call_id);
	leg->local = str_dup(local);
	leg->remote = str_dup(message_value(received, remote));
	leg->target = str_dup(target.uri);
	leg->first_flow = *flow;
	items_write(&leg->route, received, H_RECORD_ROUTE,
		    received->status ? ORDER_REVERSED : ORDER_KEPT);
	if (received->status)
		leg->local_cseq = received->cseq;
	else
		leg->remote_cseq = received->cseq;
	if (leg->call_id && leg->local && leg->remote && leg->target && !leg->route.failed)
		return leg;
	leg_free(leg);
	return NULL;
}

struct leg *leg_new_client(const struct message *response, const struct flow *flow)
{
	return leg_new(response, message_value(response, H_FROM), H_TO, flow);
}

struct leg *leg_new_server(const struct message *request, const struct message *response)
{
	return leg_new(request, message_value(response, H_TO), H_FROM, &request->reach);
}

static bool has_tag(const char *field, const char *tag)
{
	struct name_addr parts;
	struct str own = { 0 };

	if (name_addr_parse(&parts, str_of(field)) == 0)
		str_param(parts.params, "tag", &own);
	return str_equal_nocase(own, tag);
}

bool leg_owns(const struct leg *leg, const struct message *message)
{
	return leg && strcmp(leg->call_id, message->call_id) == 0 &&
	       has_tag(leg->local, message->status ? message->from_tag : message->to_tag) &&
	       has_tag(leg->remote, message->status ? message->to_tag : message->from_tag);
}

bool leg_admit(struct leg *leg, const struct message *request)
{
	if (request->cseq < leg->remote_cseq)
		return false;
	leg->remote_cseq = request->cseq;
	return true;
}

void leg_retarget(struct leg *leg, const struct message *message)
{
	struct name_addr contact;
	char *target =
		message_name_addr(message, H_CONTACT, &contact) ? NULL : str_dup(contact.uri);

	if (target) {
		free(leg->target);
		leg->target = target;
	}
}

static struct message *request_new(const struct leg *leg, const char *method, uint32_t cseq)
{
	struct message *request = message_new_request(&(struct request_parts){
		method, leg->target, leg->local, leg->remote, leg->call_id, cseq });

	if (request && leg->route.len)
		message_add(request, H_ROUTE, "%s", buf_text(&leg->route));
	return request;
}

struct message *leg_request(struct leg *leg, const char *method)
{
	return request_new(leg, method, ++leg->local_cseq);
}

struct message *leg_ack(const struct leg *leg, const struct message *response)
{
	return request_new(leg, "ACK", response->cseq);
}

int flow_to_uri(struct flow *flow, struct stack *stack, struct str uri)
{
	enum transport transport;
	struct addr address;
	int rc = uri_address(uri, &address, &transport);

	return rc ? rc : stack_flow(stack, SIDE_CORE, transport, &address, flow);
}

struct flow leg_flow(const struct leg *leg, struct stack *stack)
{
	struct str route = buf_str(&leg->route);
	struct name_addr hop = { .uri = str_of(leg->target) };
	struct str first;
	struct flow flow;

	if ((str_next_item(&route, ',', &first) && name_addr_parse(&hop, first)) ||
	    flow_to_uri(&flow, stack, hop.uri) || addr_equal(&flow.remote, &leg->first_flow.remote))
		return leg->first_flow;
	return flow;
}

struct str next_hop_uri(const struct message *request)
{
	struct name_addr route;

	return message_name_addr(request, H_ROUTE, &route) ? str_of(request->uri) : route.uri;
}
