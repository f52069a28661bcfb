/* Private: the inside of a way, and what those who send over it need. */
#pragma once

#include "pcscf/sip/transport/listener.h"
#include "pcscf/sip/transport/way.h"

struct known_flow {
	struct flow flow;
	bool anchor;
	uint32_t number; /* the way's count of moves, when this flow was first used */
	int64_t used_ms;
};

/* Embedded in whoever has a message under way to the phone. */
struct way_watch {
	/* The phone has a new flow, or has shown up again after a failure. It may end the watch. */
	void (*moved)(struct way_watch *watch);
	struct way_watch *prev, *next;
};

struct way {
	struct keyed by_sender; /* see way_of_sender() */
	struct transports *transports;
	unsigned holds;
	unsigned pins;
	struct keyed pinned_connection;
	struct way_watch *watches;
	size_t posted_bytes; /* of the responses and ACKs that are kept until the phone has them */

	struct known_flow known[WAY_FLOWS_MAX];
	uint8_t count;
	uint8_t protection; /* enum protection */
	uint8_t contact_transport;
	uint16_t contact_port; /* 0 unless its Contact names its own address */
	uint32_t moves;

	bool failed;                 /* a message has not got through since the phone's last */
	int64_t no_connect_until_ms; /* it did not take a connection, so others are tried last */
};

/* way.c */
void way_watch(struct way *way, struct way_watch *watch);
void way_unwatch(struct way *way, struct way_watch *watch);
const struct flow *way_anchor_flow(const struct way *way);
/* NULL if the phone has not used UDP. */
const struct known_flow *way_datagram_flow(const struct way *way);

/* way_options.c */
enum way_need {
	WAY_ANY,
	WAY_LARGE, /* a request that may be too large for a datagram (RFC 3261 18.1.1) */
	WAY_STREAM /* a response to a request that came over a connection (18.2.2) */
};

enum {
	WAY_OPTIONS_MAX = 3 * WAY_FLOWS_MAX + 3
};

struct way_options {
	struct flow flows[WAY_OPTIONS_MAX];
	size_t count;
};

bool way_options_have(const struct way_options *options, const struct flow *flow);
/* Does nothing if the flow is there already, or if there is no room. */
void way_options_add(struct way_options *options, const struct flow *flow);
/* Adds the anchor if the phone is behind a NAT, unless that is a connection which has closed. */
void way_list_anchor(const struct way *way, struct way_options *options);
/* Adds the flows that may reach the phone now, the likeliest first. There may be none. */
void way_list_options(const struct way *way, enum way_need need, struct way_options *options);
/* A message has not got through. connecting: because the phone took no connection. */
void way_note_failure(struct way *way, bool connecting);
