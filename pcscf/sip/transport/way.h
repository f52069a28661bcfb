/*
 * The way to one phone: the flows that it has used, the latest first. Its binding, its dialogs and
 * its pending transactions all hold the same way, so a message that moves it moves them all.
 *
 * A way keeps its IP address and its protection (none, TLS or IPsec) for life. It is counted, and
 * must be released before its stack is freed.
 */
#pragma once

#include "pcscf/sip/message/flow.h"

enum {
	WAY_FLOWS_MAX = 3 /* the anchor, and the latest of UDP and of TCP or TLS */
};

struct transports;
struct way;

/* A way of its own, with this flow as its anchor. NULL for want of memory. */
struct way *way_new(struct transports *transports, const struct flow *flow);
/*
 * The way of whoever has sent a request over this flow with this Contact URI, which may be empty.
 * NULL unless there is one that cannot be another phone's. It is not held.
 */
struct way *way_find(struct transports *transports, const struct flow *flow, struct str contact);
/* That way, brought up to date and held; or else a new one. */
struct way *way_of_sender(struct transports *transports, const struct flow *flow,
			  struct str contact);

/* Both accept NULL. The first returns its argument. */
struct way *way_hold(struct way *way);
void way_release(struct way *way);

/*
 * The phone has sent a request over this flow. False, and nothing has changed, if the flow has
 * another address or another protection than the way.
 */
bool way_follow(struct way *way, const struct flow *flow);
/*
 * The same for a REGISTER that was accepted. The flow becomes the anchor: the one that the phone
 * keeps alive through its NAT, and that the way never forgets.
 */
bool way_anchor(struct way *way, const struct flow *flow);
/* A request that went over one flow was answered over another, or over the same. */
void way_follow_response(struct way *way, const struct flow *sent_over, const struct flow *source);
/* The URI counts only if it names the phone's own address. No name is ever resolved. */
void way_note_contact(struct way *way, struct str uri);
/* The phone's IPsec has other ports now. Whichever transport it used, it goes on using. */
void way_change_ports(struct way *way, const struct flow *flow);

/* The latest flow. */
const struct flow *way_flow(const struct way *way);
bool way_knows(const struct way *way, const struct flow *flow);
/* Each flow once, for storing: the anchor first, and then the others from the oldest on. */
size_t way_history(const struct way *way, struct flow flows[static WAY_FLOWS_MAX]);

/* While a dialog pins the way, the phone's connection is not closed for being idle. */
void way_pin(struct way *way);
void way_unpin(struct way *way);
