#include "tools/lab/scscf/home.h"

#include "pcscf/base/log.h"
#include "pcscf/sip/message/name_addr.h"
#include "tools/lab/common/headers.h"

void home_refuse(struct server_tx *tx, unsigned status, const char *reason)
{
	const struct message *request = server_tx_request(tx);

	log_info("refused", log_text("method", request->method_name),
		 log_text("call_id", request->call_id), log_number("status", status),
		 log_text("reason", reason));
	server_tx_respond(tx, refusal_new(request, status, reason));
}

struct subscriber *home_asserted(const struct home *home, const struct message *request)
{
	struct items items = message_items(request, H_P_ASSERTED_IDENTITY);
	struct subscriber *subscriber = NULL;
	struct name_addr identity;
	struct str item;

	while (!subscriber && items_next(&items, &item))
		if (name_addr_parse(&identity, item) == 0)
			subscriber = subscribers_find(home->subscribers, identity.uri);
	return subscriber;
}
