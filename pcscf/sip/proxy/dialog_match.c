/* Which dialog a request belongs to, if its sender is one of that dialog's ends. */
#include "pcscf/sip/proxy/relay_private.h"

/* RFC 6665 4.1.2.4: it may come before the 2xx, or from a fork whose 2xx we never see. */
static bool may_make_dialog(const struct relay *relay, const struct message *request)
{
	const struct flow *source = &request->source;
	const struct flow *asked = &relay->target;

	if (request->method != sip_method_notify || !relay_is_subscription(relay) ||
	    relay->state == RELAY_OVER || relay->dialog_count >= EARLY_DIALOGS_MAX ||
	    !asked->remote.family || source->side != asked->side)
		return false;
	return addr_same_ip(&source->remote, &asked->remote) ||
	       (source->side == SIDE_CORE && relay_is_routed_to(relay, request));
}

enum {
	RANK_FITS = 1,
	RANK_SAME_PORT = 1,
	RANK_ROUTED = 2
};

/* 0 if the match is none; of the relays of a spiral, the right one ranks highest. */
static int rank(const struct dialog_match *match, const struct message *request)
{
	const struct end *end = match->dialog ? &match->dialog->ends[match->from] : NULL;

	if (end ? !end_is_at(end, &request->source)
		: match->from == CALLER || !may_make_dialog(match->relay, request))
		return 0;
	return RANK_FITS + RANK_ROUTED * relay_is_routed_to(match->relay, request) +
	       RANK_SAME_PORT * (end && addr_equal(&end->flow.remote, &request->reach.remote));
}

/* Even a request without a To tag may match: an end need not have one (RFC 3261 12.1.1). */
struct dialog_match dialog_match(const struct proxy *proxy, const struct message *request)
{
	const char *const tags[] = { request->from_tag, request->to_tag };
	struct dialog_match best = { 0 };
	int best_rank = 0;

	if (request->method == sip_method_register)
		return best;
	for (enum party from = CALLER; from <= CALLEE && best_rank < RANK_FITS + RANK_ROUTED;
	     from++) {
		struct relay *relay =
			key_table_find(&proxy->relays, relay_key(request->call_id, tags[from]));

		for (; relay; relay = key_table_find_next(&relay->keyed)) {
			struct dialog_match match = { relay,
						      dialog_find(relay, tags[other_party(from)]),
						      from };
			int its_rank = rank(&match, request);

			if (its_rank > best_rank) {
				best = match;
				best_rank = its_rank;
			}
		}
	}
	return best;
}

void *proxy_dialog_user(struct proxy *proxy, const struct message *request)
{
	struct relay *relay = dialog_match(proxy, request).relay;

	return relay ? relay->arg : NULL;
}
