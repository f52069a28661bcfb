/* The PFCP sessions that are known, found by either node's SEID; leases.h finds them by address. */
#pragma once

#include "db/db.h"
#include "pcscf/base/table.h"
#include "pcscf/pcrf/pfcp/message.h"

enum {
	SESSION_MAX_ADDRESSES = 4,
	MAX_ASSOCIATIONS = 256,
	PREFIX_LENGTHS = 129
};

/* An SMF, and a UPF that it has spoken to. Neither address has a port. */
struct association {
	struct addr smf, upf;
	uint32_t smf_recovery, upf_recovery; /* when each started, in its own words; 0 if unknown */
	size_t session_count;
};

/* A session's hold on an address. */
struct lease {
	struct table_link by_prefix;
	struct pfcp_session *session; /* NULL if this place is free */
	struct pfcp_address address;
	bool confirmed;    /* the UPF has accepted it */
	uint32_t sequence; /* until then, of the request that asked for it */
};

struct pfcp_session {
	struct association *association;
	struct identity identity;
	struct lease leases[SESSION_MAX_ADDRESSES];
	struct pfcp_sets sets;
	int64_t learned_at; /* by the wall clock */
	uint64_t epoch;     /* in which it was made */

	uint64_t smf_seid;
	uint64_t request_hash;
	uint32_t sequence;   /* of its establishment */
	int64_t deadline_ms; /* for the UPF's answer to that */

	/* The rest is set once the UPF has accepted it. */
	bool established;
	uint64_t upf_seid;
	struct addr upf_endpoint; /* where the UPF takes further requests about it */
	int64_t id;               /* of its row; 0 if it has none */

	struct table_link by_smf_seid, by_upf_seid;
	struct pfcp_session *prev, *next;
};

/* Set the first two members and zero the others. */
struct sessions {
	struct db *db; /* NULL: nothing is stored */
	size_t limit;

	struct pfcp_session *pending;     /* oldest first */
	struct pfcp_session *established; /* oldest first */
	struct table by_smf_seid, by_upf_seid, by_prefix;
	size_t leases_of_length[PREFIX_LENGTHS]; /* of IPv6 prefixes: which lengths to look for */
	struct association associations[MAX_ASSOCIATIONS];
	size_t association_count;
	uint64_t epoch; /* each gap, in which packets may have been missed, begins a new one */
	size_t doubted; /* the sessions of earlier epochs */
	int64_t last_id;
	uint64_t evicted; /* sessions that were forgotten to keep within the limit */
};

/* Frees them all, and leaves their rows. */
void sessions_clear(struct sessions *sessions);
size_t sessions_count(const struct sessions *sessions);

/* Packets may have been missed, so any known session may have lost its address unseen. */
void sessions_doubt_all(struct sessions *sessions);
bool sessions_are_sure_of(const struct sessions *sessions, const struct pfcp_session *session);

struct association *association_find(struct sessions *sessions, const struct addr *smf,
				     const struct addr *upf);
/* Finds or makes it. NULL if there are too many that have sessions. */
struct association *association_get(struct sessions *sessions, const struct addr *smf,
				    const struct addr *upf);

/* A pending one. At the limit the oldest makes room. NULL if memory is short. */
struct pfcp_session *pfcp_session_new(struct sessions *sessions, struct association *association,
				      uint64_t smf_seid);
/* An older session with the same SEID at that UPF ends. On -ENOMEM this one does. */
int pfcp_session_establish(struct sessions *sessions, struct pfcp_session *session,
			   uint64_t upf_seid, const struct addr *upf_endpoint);
/* Another SMF of a set has taken it over, or the same one has renamed it. */
void pfcp_session_move(struct sessions *sessions, struct pfcp_session *session,
		       const struct addr *smf, uint64_t smf_seid);
/* Frees it, and deletes its row. Accepts NULL. */
void pfcp_session_forget(struct sessions *sessions, struct pfcp_session *session);

struct pfcp_session *sessions_by_smf_seid(const struct sessions *sessions, const struct addr *smf,
					  const struct addr *upf, uint64_t seid);
struct pfcp_session *sessions_by_upf_seid(const struct sessions *sessions, const struct addr *upf,
					  uint64_t seid);
