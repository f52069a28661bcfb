/*
 * A caller whom the callee knows under another name: see relay_alias_caller(). Each end sees one
 * name for the whole dialog, as RFC 3261 8.2.6.2 and 12.2.1.1 demand. The tag is the same in both.
 */
#include <errno.h>
#include <stdlib.h>

#include "pcscf/sip/message/syntax.h"
#include "pcscf/sip/proxy/relay_private.h"
#include "pcscf/sip/transaction/server_tx.h"

int relay_alias_caller(struct relay *relay, struct str from)
{
	free(relay->alias);
	relay->alias = text_without_nuls(from);
	return relay->alias ? 0 : -ENOMEM;
}

/* The field that names the caller, in the requests of that sender and in their responses. */
static enum header callers_field(enum party sender)
{
	return sender == CALLER ? H_FROM : H_TO;
}

void alias_request(const struct relay *relay, const struct dialog *dialog, struct message *request,
		   enum party sender)
{
	if (relay->alias && request)
		message_set(request, callers_field(sender), "%s",
			    sender == CALLER ? relay->alias : dialog->ends[CALLER].party);
}

/* The exchange keeps a copy of the name, because a response may come after the relay has ended. */
void alias_forward(struct exchange *exchange, struct message *request)
{
	if (!exchange->relay || !exchange->relay->alias)
		return;
	if (!exchange->caller_name)
		exchange->caller_name = text_without_nuls(message_value(
			server_tx_request(exchange->server), callers_field(exchange->from)));
	alias_request(exchange->relay, exchange->dialog, request, exchange->from);
}

void alias_respond(const struct exchange *exchange, struct message *response)
{
	if (exchange->caller_name)
		message_set(response, callers_field(exchange->from), "%s", exchange->caller_name);
}
