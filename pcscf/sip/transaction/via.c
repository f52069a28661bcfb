#include "pcscf/sip/transaction/via.h"

#include <string.h>

#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/message/syntax.h"
#include "pcscf/sip/transaction/stack_private.h"
#include "pcscf/sip/transport/listener.h"

struct branch_text branch_text(const struct branch *branch)
{
	struct branch_text text;
	char *end = stpcpy(stpcpy(text.s, "z9hG4bK"), key_text(branch->unique).s);

	if (branch->loop_mark)
		stpcpy(stpcpy(end, "."), key_text(branch->loop_mark).s);
	return text;
}

/* No rport towards a UE: under IPsec it must answer to the port that we name (TS 33.203 7.1). */
void via_push(const struct stack *stack, struct message *request, const struct flow *flow,
	      const struct branch *branch)
{
	static const char *const protocols[] = { "UDP", "TCP", "TLS" };

	message_push(request, H_VIA, "SIP/2.0/%s %s;branch=%s%s", protocols[flow->transport],
		     listener_sent_by(stack->transports, flow).s, branch_text(branch).s,
		     flow->side == SIDE_CORE ? ";rport" : "");
}

unsigned via_protocol_at(const struct message *request, struct str printed)
{
	struct str via = message_value(request, H_VIA);
	const char *found = via.len ? memmem(printed.p, printed.len, via.p, via.len) : NULL;

	return found ? (unsigned)(found - printed.p) + (unsigned)strlen("SIP/2.0/") : 0;
}

bool via_has_loop_mark(const struct message *request, uint64_t mark)
{
	struct key_text text = key_text(mark);

	for (size_t i = 0; i < request->field_count; i++) {
		const struct field *field = &request->fields[i];

		if (field->header == H_VIA &&
		    memmem(field->value.p, field->value.len, text.s, sizeof text.s - 1))
			return true;
	}
	return false;
}

/* The topmost Via while it is written anew. */
struct rewrite {
	struct field *field;
	struct str params;
	struct str lower; /* the Vias after it in the same field */
	struct buf value;
};

static bool rewrite_begin(struct rewrite *rewrite, const struct message *message)
{
	for (size_t i = 0; i < message->field_count; i++) {
		struct field *field = &message->fields[i];

		*rewrite = (struct rewrite){ .field = field, .lower = field->value };
		if (field->header == H_VIA && str_next_item(&rewrite->lower, ',', &rewrite->params))
			return true;
	}
	return false;
}

/* Copies the Via, but for parameters of these two names. */
static void rewrite_without(struct rewrite *rewrite, const char *first, const char *second)
{
	struct str param;

	buf_add_str(&rewrite->value, str_trim(str_cut(&rewrite->params, ';')));
	while (str_next_item(&rewrite->params, ';', &param)) {
		struct str value = param;
		struct str name = str_trim(str_cut(&value, '='));

		/* An open quote or bracket would swallow what we add after it. */
		if (str_equal_nocase(name, first) || str_equal_nocase(name, second) ||
		    !is_closed(param))
			continue;
		buf_add_char(&rewrite->value, ';');
		buf_add_str(&rewrite->value, param);
	}
}

static void rewrite_end(struct rewrite *rewrite, struct message *message)
{
	if (rewrite->lower.len) {
		buf_add_char(&rewrite->value, ',');
		buf_add_str(&rewrite->value, rewrite->lower);
	}
	message_replace_built(message, rewrite->field, &rewrite->value);
}

/* A name in Via says nothing of where the phone is, so then its Contact decides. */
static bool is_phone_behind_nat(const struct message *request)
{
	struct name_addr contact = { 0 };
	struct addr named;

	if (request->source.side != SIDE_ACCESS)
		return false;
	if (addr_parse(&named, str_of(request->via->v_host), 0) == 0)
		return !addr_same_ip(&named, &request->source.remote);
	message_name_addr(request, H_CONTACT, &contact);
	return !uri_names_host(contact.uri, &request->source.remote);
}

/* The Via chooses at most a port: the address is always the one that the request came from. */
static void choose_flows(struct message *request, bool symmetric)
{
	struct flow flow = request->source;
	uint64_t port = 0;

	if (str_to_number(str_of(request->via->v_port), UINT16_MAX, &port) || !port)
		port = transport_default_port(flow.transport);
	if (flow.transport != TRANSPORT_UDP)
		flow.listen_port = (uint16_t)port;
	else if (!symmetric)
		flow.remote.port = (uint16_t)port;
	flow.behind_nat = is_phone_behind_nat(request);
	request->reply_to = request->reach = flow;
}

void via_stamp(struct message *request)
{
	const struct addr *source = &request->source.remote;
	bool elsewhere = message_behind_nat(request);
	/* Behind a NAT only the source port can work; the core has none. */
	bool symmetric =
		request->via->v_rport || (elsewhere && request->source.side == SIDE_ACCESS);
	struct rewrite rewrite;

	choose_flows(request, symmetric);
	if (!rewrite_begin(&rewrite, request) ||
	    !(elsewhere || symmetric || str_param(rewrite.params, "received", NULL)))
		return;
	rewrite_without(&rewrite, "received", "rport");
	buf_add_text(&rewrite.value, ";received=");
	buf_add_text(&rewrite.value, addr_ip_text(source).s);
	if (symmetric) {
		buf_add_text(&rewrite.value, ";rport=");
		buf_add_number(&rewrite.value, source->port);
	}
	rewrite_end(&rewrite, request);
}

void via_accept_keep(struct message *response, unsigned interval_s)
{
	struct rewrite rewrite;

	if (!rewrite_begin(&rewrite, response) || !str_param(rewrite.params, "keep", NULL))
		return;
	rewrite_without(&rewrite, "keep", "keep");
	buf_add_text(&rewrite.value, ";keep=");
	buf_add_number(&rewrite.value, interval_s);
	rewrite_end(&rewrite, response);
}
