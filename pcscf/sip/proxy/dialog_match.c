/* Which dialog a request belongs to, if its sender may speak for one of that dialog's ends. */
#include "pcscf/sip/proxy/relay_private.h"

enum {
	RANK_FITS = 1,
	RANK_SAME_PORT = 1,
	RANK_ROUTED = 2
};

struct ranked_match {
	struct dialog_match match;
	int rank; /* of the relays of a spiral, the right one ranks highest; 0: no match */
};

/* A phone is known by its address. A host of the core may also show our token, if we trust it. */
static bool speaks_for(const struct end *end, const struct flow *source, bool routed)
{
	return end_is_at(end, source) ||
	       (routed && source->side == SIDE_CORE && end->used.side == SIDE_CORE &&
		stack_speaks_for(end->dialog->relay->proxy->stack, source, &end->used.remote));
}

static int rank(const struct dialog *dialog, enum party from, const struct message *request)
{
	const struct end *end = &dialog->ends[from];
	struct target target = end_target(end);
	bool routed = relay_is_routed_to(dialog->relay, request);

	if (!speaks_for(end, &request->source, routed) ||
	    (dialog->state == DIALOG_HUNG_UP && request->method != sip_method_notify &&
	     request->method != sip_method_subscribe))
		return 0;
	return RANK_FITS + RANK_ROUTED * routed +
	       RANK_SAME_PORT * addr_equal(&target.flow.remote, &request->reach.remote);
}

static void offer(struct ranked_match *best, struct dialog_match match, int its_rank)
{
	if (its_rank > best->rank)
		*best = (struct ranked_match){ match, its_rank };
}

static void search_dialogs(struct ranked_match *best, const struct proxy *proxy,
			   const struct message *request, enum party from)
{
	const struct str tags[] = { str_of(request->from_tag), str_of(request->to_tag) };
	struct dialog *dialog =
		key_table_find(&proxy->dialogs, dialog_key(str_of(request->call_id), tags[from],
							   tags[other_party(from)]));

	for (int i = 0; dialog && i < NAMESAKES_MAX; i++) {
		offer(best, (struct dialog_match){ dialog->relay, dialog, from },
		      rank(dialog, from, request));
		dialog = key_table_find_next(&dialog->keyed);
	}
}

/* RFC 6665 4.1.2.4: a NOTIFY may come before the 2xx, or from a fork whose 2xx we never see. */
static int rank_as_first_notify(const struct relay *relay, const struct message *notify)
{
	const struct flow *source = &notify->source;
	const struct flow *asked = &relay->target;
	bool routed = relay_is_routed_to(relay, notify);

	if (!relay_is_subscription(relay) || relay->state == RELAY_OVER ||
	    relay->dialog_count >= EARLY_DIALOGS_MAX || dialog_find(relay, notify->from_tag) ||
	    !asked->remote.family || source->side != asked->side ||
	    !(addr_same_ip(&source->remote, &asked->remote) ||
	      (source->side == SIDE_CORE && routed)))
		return 0;
	return RANK_FITS + RANK_ROUTED * routed;
}

static void search_subscriptions(struct ranked_match *best, const struct proxy *proxy,
				 const struct message *notify)
{
	struct relay *relay =
		key_table_find(&proxy->relays, relay_key(notify->call_id, notify->to_tag));

	for (int i = 0; relay && i < NAMESAKES_MAX; i++) {
		offer(best, (struct dialog_match){ relay, NULL, CALLEE },
		      rank_as_first_notify(relay, notify));
		relay = key_table_find_next(&relay->keyed);
	}
}

/* Even a request without a To tag may match: an end need not have one (RFC 3261 12.1.1). */
struct dialog_match dialog_match(const struct proxy *proxy, const struct message *request)
{
	const int certain = RANK_FITS + RANK_ROUTED;
	struct ranked_match best = { 0 };

	if (request->method == sip_method_register)
		return best.match;
	search_dialogs(&best, proxy, request, CALLER);
	if (best.rank < certain)
		search_dialogs(&best, proxy, request, CALLEE);
	if (best.rank < certain && request->method == sip_method_notify)
		search_subscriptions(&best, proxy, request);
	return best.match;
}

void *proxy_dialog_user(struct proxy *proxy, const struct message *request)
{
	struct relay *relay = dialog_match(proxy, request).relay;

	return relay ? relay->arg : NULL;
}
