/*
 * Finds room for the temporary set of a challenge. Anyone can have a challenge sent to any address
 * in any name, so making one never harms a set that a registration depends on.
 *
 * Where the UE's ports are taken, we choose others at our end. Where its SPIs are taken we cannot,
 * since the kernel knows an association by its destination and SPI. If they are taken by the same
 * subject, as when a phone with fixed SPIs restarts, the new set lies dormant: it only receives,
 * and displaces the old one once a packet has shown that the UE has the new keys.
 */
#include <errno.h>
#include <limits.h>
#include <sys/param.h>
#include <utlist.h>

#include "pcscf/ipsec/private.h"

enum {
	PORT_PAIRS = LANES * LANE_CLIENTS,
	TEMPORARY_PER_HOST = 16,
	SPI_ATTEMPTS = 3,
	POLL_MS = 200
};

/* What it costs to remove a set that is in the way. */
enum loss {
	LOSS_NONE,      /* none is */
	LOSS_LEFTOVER,  /* it would soon have gone */
	LOSS_ATTEMPT,   /* a UE must try again */
	LOSS_FORBIDDEN, /* a registration, or this very REGISTER, depends on it */
};

struct plan {
	struct ipsec *ipsec;
	struct subject subject;
	const struct set *carrier; /* may be NULL */
	struct sa_set sa;
	bool dormant;
};

static enum loss loss_of(const struct plan *plan, const struct set *set)
{
	if (set == plan->carrier)
		return LOSS_FORBIDDEN;
	if (set_is_temporary(set))
		return LOSS_ATTEMPT;
	return set->state == SET_RETIRED || !set->agreement->holds ? LOSS_LEFTOVER : LOSS_FORBIDDEN;
}

static bool spis_overlap(const struct mechanism *a, const struct mechanism *b)
{
	return a->spi_c == b->spi_c || a->spi_c == b->spi_s || a->spi_s == b->spi_c ||
	       a->spi_s == b->spi_s;
}

static bool share_spi(const struct sa_set *a, const struct sa_set *b)
{
	return spis_overlap(&a->remote.mechanism, &b->remote.mechanism);
}

static bool share_ports(const struct sa_set *a, const struct sa_set *b)
{
	const struct mechanism *our_a = &a->local.mechanism, *their_a = &a->remote.mechanism;
	const struct mechanism *our_b = &b->local.mechanism, *their_b = &b->remote.mechanism;

	return addr_same_ip(&a->local.ip, &b->local.ip) &&
	       ((our_a->port_s == our_b->port_s && their_a->port_c == their_b->port_c) ||
		(our_a->port_c == our_b->port_c && their_a->port_s == their_b->port_s));
}

static struct set *first_set(const struct plan *plan)
{
	return sets_at(plan->ipsec, &plan->sa.remote.ip);
}

static const struct subject *subject_of_set(const struct set *set)
{
	return set->agreement ? &set->agreement->subject : &set->subject;
}

static int check_their_spis(struct plan *plan)
{
	for (const struct set *set = first_set(plan); set; set = set->next) {
		if (!share_spi(&set->sa, &plan->sa) || loss_of(plan, set) != LOSS_FORBIDDEN)
			continue;
		if (!subject_equal(subject_of_set(set), &plan->subject))
			return -EEXIST;
		plan->dormant = true;
	}
	return 0;
}

/* Our server port stays as it is (TS 33.203 7.4), unless someone's attempt would pay for that. */
static int price_of_ports(const struct plan *plan, const struct sa_set *sa)
{
	uint16_t usual = plan->carrier ? plan->carrier->sa.local.mechanism.port_s
				       : plan->ipsec->lanes[0].server;
	int moved = sa->local.mechanism.port_s != usual;
	enum loss worst = LOSS_NONE;

	for (const struct set *set = first_set(plan); set; set = set->next)
		if (share_ports(&set->sa, sa))
			worst = MAX(worst, loss_of(plan, set));
	if (worst == LOSS_FORBIDDEN)
		return INT_MAX;
	return 4 * (worst == LOSS_ATTEMPT) + 2 * moved + (worst == LOSS_LEFTOVER);
}

/* The client ports take turns, since a UE may keep an old set for longer than we do. */
static size_t first_turn(const struct plan *plan)
{
	for (size_t i = 0; plan->carrier && i < PORT_PAIRS; i++)
		if (plan->ipsec->lanes[i / LANE_CLIENTS].clients[i % LANE_CLIENTS] ==
		    plan->carrier->sa.local.mechanism.port_c)
			return i + 1;
	return 0;
}

static int choose_our_ports(struct plan *plan)
{
	size_t turn = first_turn(plan);
	struct sa_set sa = plan->sa;
	int best = INT_MAX;

	for (size_t i = 0; i < PORT_PAIRS; i++) {
		const struct lane *lane = &plan->ipsec->lanes[i / LANE_CLIENTS];
		int price;

		sa.local.mechanism.port_s = lane->server;
		sa.local.mechanism.port_c = lane->clients[(turn + i) % LANE_CLIENTS];
		price = price_of_ports(plan, &sa);
		if (price < best) {
			best = price;
			plan->sa = sa;
		}
	}
	return best == INT_MAX ? -EEXIST : 0;
}

/* The oldest give way: a real UE answers within seconds, and a flood never does. */
static void make_room(const struct plan *plan)
{
	struct ipsec *ipsec = plan->ipsec;
	struct set *set, *next;
	size_t here = 0;

	DL_FOREACH_SAFE(first_set(plan), set, next) {
		if (loss_of(plan, set) != LOSS_FORBIDDEN &&
		    (share_ports(&set->sa, &plan->sa) || share_spi(&set->sa, &plan->sa)))
			set_free(set);
		else
			here += set_is_temporary(set);
	}
	DL_FOREACH_SAFE(first_set(plan), set, next) {
		if (here >= TEMPORARY_PER_HOST && set_is_temporary(set)) {
			set_free(set);
			here--;
		}
	}
	while (ipsec->counts.temporary_sets >= ipsec->settings.max_temporary)
		set_free(ipsec->temporaries);
}

/* Ours differ from the UE's (TS 33.203 7.1); the kernel tells if another set has one of them. */
static int install(struct plan *plan, const struct aka_keys *keys)
{
	struct mechanism *ours = &plan->sa.local.mechanism;
	struct kernel *kernel = plan->ipsec->kernel;
	int rc = -EEXIST;

	for (int i = 0; rc == -EEXIST && i < SPI_ATTEMPTS; i++) {
		ours->spi_c = spi_random();
		ours->spi_s = spi_random();
		if (!spis_overlap(ours, &plan->sa.remote.mechanism))
			rc = plan->dormant ? kernel_add_inbound(kernel, &plan->sa, keys)
					   : kernel_add(kernel, &plan->sa, keys);
	}
	return rc;
}

/* Over TCP no request can arrive while our answer to the SYN cannot leave, so we ask the kernel. */
static void on_poll(void *arg)
{
	struct set *set = arg;

	if (kernel_heard(set->ipsec->kernel, &set->sa))
		challenge_wake(set);
	else
		timer_start(&set->poll, POLL_MS, on_poll, set);
}

int challenge_wake(struct set *set)
{
	struct set *other, *next;
	int rc;

	DL_FOREACH_SAFE(set->host->sets, other, next)
		if (other != set && share_spi(&other->sa, &set->sa))
			set_free(other);
	rc = kernel_add_outbound(set->ipsec->kernel, &set->sa, &set->keys);
	if (rc < 0)
		set_discard(set);
	else
		set_enter(set, SET_TEMPORARY, timer_remaining_ms(&set->deadline));
	return rc;
}

struct set *challenge_pending(const struct ipsec *ipsec, const struct ipsec_register *reg)
{
	struct subject subject = subject_of(reg);
	struct set *set = sets_at(ipsec, &reg->source.remote);

	while (set && !(set_is_temporary(set) && subject_equal(&set->subject, &subject)))
		set = set->next;
	return set;
}

/* A subject has one challenge at a time; the set that must carry the new 401 stays for that. */
static void end_earlier_challenge(struct ipsec *ipsec, const struct ipsec_register *reg,
				  struct set *carrier)
{
	struct set *earlier;

	if (carrier && set_is_temporary(carrier))
		set_enter(carrier, SET_RETIRED, grace_ms(ipsec));
	earlier = challenge_pending(ipsec, reg);
	if (earlier)
		set_free(earlier);
}

static int begin(const struct plan *plan, const struct ipsec_register *reg,
		 const struct aka_keys *keys, struct set **made)
{
	struct set *set = *made = set_new(plan->ipsec, &plan->sa);

	if (!set) {
		kernel_remove(plan->ipsec->kernel, &plan->sa);
		return -ENOMEM;
	}
	set->subject = plan->subject;
	set->offers = reg->offers;
	set->renewal = plan->carrier && (plan->carrier->agreement || plan->carrier->renewal);
	set_enter(set, plan->dormant ? SET_DORMANT : SET_TEMPORARY,
		  (int64_t)plan->ipsec->settings.temporary_lifetime_s * 1000);
	if (plan->dormant) {
		set->keys = *keys;
		timer_start(&set->poll, POLL_MS, on_poll, set);
	}
	return 0;
}

int challenge_open(struct ipsec *ipsec, const struct ipsec_register *reg,
		   const struct aka_keys *keys, struct set **set)
{
	struct set *carrier = set_carrying(ipsec, reg);
	struct plan plan = {
		.ipsec = ipsec,
		.subject = subject_of(reg),
		.carrier = carrier,
		.sa.local = { addr_with_port(&reg->source.local, 0),
			      { .suite = reg->offer.suite } },
		.sa.remote = { addr_with_port(&reg->source.remote, 0), reg->offer },
	};
	int rc;

	end_earlier_challenge(ipsec, reg, carrier);
	rc = check_their_spis(&plan);
	if (rc == 0)
		rc = choose_our_ports(&plan);
	if (rc < 0)
		return rc;
	make_room(&plan);
	rc = install(&plan, keys);
	return rc < 0 ? rc : begin(&plan, reg, keys, set);
}
