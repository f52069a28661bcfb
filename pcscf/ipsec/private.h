/*
 * What the files behind ipsec.h share.
 *
 * A socket cannot tell which association a packet came through, but the kernel's policies tie each
 * association to one pair of addresses and ports. So no two sets ever share such a pair, and the
 * pair stands for the set.
 */
#pragma once

#include "pcscf/base/loop.h"
#include "pcscf/base/table.h"
#include "pcscf/ipsec/ipsec.h"
#include "pcscf/ipsec/kernel.h"

enum {
	/*
	 * A lane is a server port, and the client ports whose Via names it: enough of them for an
	 * old, a current and a temporary set. The second lane serves a UE that offers a client port
	 * which a set of the first still has.
	 */
	LANES = 2,
	LANE_CLIENTS = 3,
	IDENTITY_SIZE = sizeof((struct ipsec_register *)0)->private_identity,
	/* For a last response to leave, and to be repeated once at a UE's T1 of 2 s. */
	FAREWELL_MS = 3000
};

struct lane {
	uint16_t server;
	uint16_t clients[LANE_CLIENTS];
};

struct ipsec {
	struct stack *stack; /* NULL while shutting down */
	struct kernel *kernel;
	struct ipsec_settings settings;
	bool usable[SUITE_COUNT];
	struct lane lanes[LANES];
	struct addr *addresses; /* where the lanes are open; perhaps wildcards */
	size_t address_count;
	bool guarded;
	int64_t next_guard_ms;

	struct host *hosts;
	struct table hosts_by_ip;
	struct set *temporaries; /* the oldest first */
	uint64_t last_set_id;
	struct ipsec_counts counts;

	agreement_handler *changed;
	void *arg;
};

/* All that we share with one IP address. */
struct host {
	struct addr ip;
	struct set *sets; /* the oldest first */
	struct agreement *agreements;
	struct table_link by_ip;
	struct host *prev, *next;
};

/* A subscriber's normal and emergency registrations are two different ones. */
struct subject {
	char private_identity[IDENTITY_SIZE];
	bool emergency;
};

enum set_state {
	SET_DORMANT,   /* temporary, and as yet inbound only: see challenge.c */
	SET_TEMPORARY, /* until the core accepts the answer to its challenge */
	SET_NEWEST,    /* from the last authentication; for as long as its agreement */
	SET_PREVIOUS,  /* still in use, until the UE uses the newest or its lifetime ends */
	SET_RETIRED,   /* for messages that are under way */
};

struct set {
	struct ipsec *ipsec;
	struct host *host;
	struct agreement *agreement; /* NULL unless it was established */
	uint64_t id;
	enum set_state state;
	struct timer deadline;
	struct sa_set sa;
	int64_t expires_ms; /* of the registration; on the wall clock, since it is saved */

	/* Of a temporary set. */
	struct subject subject;
	struct fingerprint offers;
	bool renewal; /* the challenge came through an established set */

	/* Of a dormant set. */
	struct aka_keys keys;
	struct timer poll;

	struct set *prev, *next;     /* at its host */
	struct set *older, *younger; /* among the temporary ones */
};

struct agreement {
	struct ipsec *ipsec;
	struct host *host;
	uint64_t id;
	struct subject subject;
	struct set *newest; /* either may be NULL */
	struct set *previous;
	enum transport transport;
	unsigned holds;
	bool deregistered;
	bool abandoned;      /* a turn of the loop has passed with no holder */
	struct timer ending; /* runs while nobody holds it */
	struct timer notice;
	char protection[48];
	struct agreement *prev, *next;
};

/* ports.c */

int ports_open(struct ipsec *ipsec, const struct listener_config *access, size_t count,
	       struct error *err);
int ports_guard(struct ipsec *ipsec, struct error *err);
void ports_close(struct ipsec *ipsec);
bool ports_serve(const struct ipsec *ipsec, const struct addr *ip);
/* Whether it is the address and port of a protected listener. */
bool ports_contain(const struct ipsec *ipsec, const struct addr *local);

/* host.c */

struct host *host_find(const struct ipsec *ipsec, const struct addr *addr);
/* Makes it if need be; NULL for want of memory. */
struct host *host_get(struct ipsec *ipsec, const struct addr *addr);
/* Frees it if it has neither sets nor agreements. */
void host_put(struct ipsec *ipsec, struct host *host);

/* set.c */

/* Takes over associations that are in the kernel. The caller gives it a state. */
struct set *set_new(struct ipsec *ipsec, const struct sa_set *sa);
/* Removes its connections and associations. */
void set_free(struct set *set);
/* Takes it out of service now, and frees it in the loop's next turn. */
void set_discard(struct set *set);
/* Leaves its associations in the kernel. */
void set_forget(struct set *set);
/* Without a deadline if lifetime_ms is negative. */
void set_enter(struct set *set, enum set_state state, int64_t lifetime_ms);
bool set_is_temporary(const struct set *set);
/* The oldest of a host's sets, or NULL; the others follow by next. */
struct set *sets_at(const struct ipsec *ipsec, const struct addr *addr);
struct set *set_between(const struct ipsec *ipsec, const struct addr *local,
			const struct addr *remote);
/* The one that a REGISTER came through, if it still exists. */
struct set *set_carrying(const struct ipsec *ipsec, const struct ipsec_register *reg);
/* From our client port to the UE's server port. */
struct flow set_flow(const struct set *set, enum transport transport);

/* agreement.c */

struct subject subject_of(const struct ipsec_register *reg);
bool subject_equal(const struct subject *a, const struct subject *b);
int64_t grace_ms(const struct ipsec *ipsec);

struct agreement *agreement_new(struct ipsec *ipsec, const struct addr *ue,
				const struct subject *subject);
void agreement_free(struct agreement *agreement);
/* Makes a temporary set the newest of its subject's agreement, which may be a new one. */
struct agreement *agreement_establish(struct set *set);
/* The newest that the agreement had becomes its previous. */
void agreement_push(struct agreement *agreement, struct set *set);
/* The core has accepted a REGISTER that came through one of its sets. */
void agreement_renew(struct set *set, enum transport transport, unsigned expires_s);
/* A request has come through one of its sets. */
void agreement_note_use(struct set *set);
/* One of its sets is about to go. */
void agreement_note_loss(struct set *set);

/* challenge.c */

/*
 * Makes the temporary set for a challenged REGISTER. -EEXIST if the UE's SPIs or ports belong to
 * another registration at its address.
 */
int challenge_open(struct ipsec *ipsec, const struct ipsec_register *reg,
		   const struct aka_keys *keys, struct set **set);
/* The UE has shown that it has a dormant set's keys. On failure the set is retired. */
int challenge_wake(struct set *set);
/* The temporary set of that REGISTER's subject and address, or NULL. */
struct set *challenge_pending(const struct ipsec *ipsec, const struct ipsec_register *reg);
