#include "tools/lab/agent/dialog.h"

#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/name_addr.h"
#include "tools/lab/common/headers.h"

struct dialog {
	char *call_id;
	char *local; /* our From, with its tag */
	char *remote;
	char *target;
	struct buf route;
	uint32_t local_cseq;
	uint32_t remote_cseq;
	struct flow first_flow;
};

void dialog_free(struct dialog *dialog)
{
	if (!dialog)
		return;
	free(dialog->call_id);
	free(dialog->local);
	free(dialog->remote);
	free(dialog->target);
	buf_free(&dialog->route);
	free(dialog);
}

static struct dialog *dialog_new(const struct message *received, struct str local,
				 enum header remote, const struct flow *flow)
{
	struct dialog *dialog = calloc(1, sizeof *dialog);
	struct name_addr target = { 0 };

	if (!dialog)
		return NULL;
	if (message_name_addr(received, H_CONTACT, &target))
		message_name_addr(received, remote, &target);
	dialog->call_id = strdup(received->call_id);
	dialog->local = str_dup(local);
	dialog->remote = str_dup(message_value(received, remote));
	dialog->target = str_dup(target.uri);
	dialog->first_flow = *flow;
	items_write(&dialog->route, received, H_RECORD_ROUTE,
		    received->status ? ORDER_REVERSED : ORDER_KEPT);
	if (received->status)
		dialog->local_cseq = received->cseq;
	else
		dialog->remote_cseq = received->cseq;
	if (dialog->call_id && dialog->local && dialog->remote && dialog->target &&
	    !dialog->route.failed)
		return dialog;
	dialog_free(dialog);
	return NULL;
}

struct dialog *dialog_new_client(const struct message *response, const struct flow *flow)
{
	return dialog_new(response, message_value(response, H_FROM), H_TO, flow);
}

struct dialog *dialog_new_server(const struct message *request, const struct message *response)
{
	return dialog_new(request, message_value(response, H_TO), H_FROM, &request->reach);
}

static bool has_tag(const char *field, const char *tag)
{
	struct name_addr parts;
	struct str own = { 0 };

	if (name_addr_parse(&parts, str_of(field)) == 0)
		str_param(parts.params, "tag", &own);
	return str_equal_nocase(own, tag);
}

bool dialog_owns(const struct dialog *dialog, const struct message *message)
{
	return dialog && strcmp(dialog->call_id, message->call_id) == 0 &&
	       has_tag(dialog->local, message->status ? message->from_tag : message->to_tag) &&
	       has_tag(dialog->remote, message->status ? message->to_tag : message->from_tag);
}

bool dialog_admit(struct dialog *dialog, const struct message *request)
{
	if (request->cseq < dialog->remote_cseq)
		return false;
	dialog->remote_cseq = request->cseq;
	return true;
}

void dialog_retarget(struct dialog *dialog, const struct message *message)
{
	struct name_addr contact;
	char *target =
		message_name_addr(message, H_CONTACT, &contact) ? NULL : str_dup(contact.uri);

	if (target) {
		free(dialog->target);
		dialog->target = target;
	}
}

static struct message *request_new(const struct dialog *dialog, const char *method, uint32_t cseq)
{
	struct message *request = message_new_request(&(struct request_parts){
		method, dialog->target, dialog->local, dialog->remote, dialog->call_id, cseq });

	if (request && dialog->route.len)
		message_add(request, H_ROUTE, "%s", buf_text(&dialog->route));
	return request;
}

struct message *dialog_request(struct dialog *dialog, const char *method)
{
	return request_new(dialog, method, ++dialog->local_cseq);
}

struct message *dialog_ack(const struct dialog *dialog, const struct message *response)
{
	return request_new(dialog, "ACK", response->cseq);
}

int flow_to_uri(struct flow *flow, struct stack *stack, struct str uri)
{
	enum transport transport;
	struct addr address;
	int rc = uri_address(uri, &address, &transport);

	return rc ? rc : stack_flow(stack, SIDE_CORE, transport, &address, flow);
}

struct flow dialog_flow(const struct dialog *dialog, struct stack *stack)
{
	struct str route = buf_str(&dialog->route);
	struct name_addr hop = { .uri = str_of(dialog->target) };
	struct str first;
	struct flow flow;

	if ((str_next_item(&route, ',', &first) && name_addr_parse(&hop, first)) ||
	    flow_to_uri(&flow, stack, hop.uri) ||
	    addr_equal(&flow.remote, &dialog->first_flow.remote))
		return dialog->first_flow;
	return flow;
}

struct str next_hop_uri(const struct message *request)
{
	struct name_addr route;

	return message_name_addr(request, H_ROUTE, &route) ? str_of(request->uri) : route.uri;
}
