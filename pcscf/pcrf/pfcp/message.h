/* Reads from a PFCP message (TS 29.244) what bears on who has which address. */
#pragma once

#include "pcscf/ims/identity.h"
#include "pcscf/pcrf/pfcp/octets.h"

/* Table 7.3-1; the types that change nothing here are left out. */
enum pfcp_type {
	PFCP_HEARTBEAT_REQUEST = 1,
	PFCP_ASSOCIATION_SETUP_REQUEST = 5,
	PFCP_ASSOCIATION_SETUP_RESPONSE = 6,
	PFCP_ASSOCIATION_RELEASE_REQUEST = 9,
	PFCP_SET_DELETION_REQUEST = 14,
	PFCP_ESTABLISHMENT_REQUEST = 50,
	PFCP_ESTABLISHMENT_RESPONSE = 51,
	PFCP_MODIFICATION_REQUEST = 52,
	PFCP_MODIFICATION_RESPONSE = 53,
	PFCP_DELETION_REQUEST = 54,
	PFCP_REPORT_REQUEST = 56,
};

enum {
	PFCP_MAX_ADDRESSES = 16, /* different ones, in one message */
	PFCP_MAX_SETS = 6
};

/*
 * A session has an address for as long as one of its rules (a PDR or a traffic endpoint) names it.
 * Each rule is one bit of a mask. Where two rules share a bit, an address is at worst forgotten
 * early.
 */
struct pfcp_address {
	struct prefix prefix;
	uint64_t rules;
};

/* A node's name for a session, and where that node takes messages about it. */
struct pfcp_f_seid {
	bool present;
	uint64_t seid;
	struct addr ipv4, ipv6; /* either may have no family */
};

/* Hashes of FQ-CSIDs, which name the sets of sessions that fail together (TS 23.007 16). */
struct pfcp_sets {
	uint32_t hashes[PFCP_MAX_SETS];
	uint8_t count;
	bool overflowed; /* there were more, so any set may be among them */
};

struct pfcp_message {
	enum pfcp_type type;
	uint64_t seid; /* the receiver's name for the session */
	uint32_t sequence;
	uint64_t hash;      /* of all its octets: a retransmission has the same */
	bool has_successor; /* another message follows in the datagram */

	bool accepted;       /* it has a Cause, which is no rejection */
	bool deleted_by_upf; /* a last report, on a session that the UPF has ended (PSDBU) */
	uint32_t recovery;   /* when the sender started, or 0 */
	struct pfcp_f_seid f_seid;
	struct pfcp_sets sets;
	bool has_user_id;
	struct identity identity;

	uint64_t replaced_rules; /* those that it removes, or whose addresses it states anew */
	struct pfcp_address addresses[PFCP_MAX_ADDRESSES];
	size_t address_count;
};

/* Takes the next message from a datagram. -EBADMSG if any part that matters cannot be read. */
int pfcp_message_read(struct pfcp_message *message, struct octets *datagram);

void pfcp_sets_merge(struct pfcp_sets *sets, const struct pfcp_sets *more);
bool pfcp_sets_may_meet(const struct pfcp_sets *a, const struct pfcp_sets *b);
