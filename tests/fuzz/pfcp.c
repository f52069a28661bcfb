/*
 * PFCP conversations, and the frames around them. The input is a series of steps, each with one
 * octet for its kind, two for its length, and that much data.
 */
#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/util.h"
#include "pcscf/pcrf/pfcp/fragments.h"
#include "pcscf/pcrf/pfcp/leases.h"
#include "pcscf/pcrf/pfcp/tracker.h"
#include "tests/fuzz/fuzz.h"

enum step {
	FROM_SMF,
	FROM_UPF,
	TO_SECOND_UPF,
	FROM_SECOND_UPF,
	ETHERNET_FRAME,
	COOKED_FRAME,
	GAP,
	LONG_PAUSE,
	STEP_COUNT
};

enum {
	MAX_SESSIONS = 4,
	PAUSE_MS = 40000
};

static struct addr smfs[2], upfs[2];
static const struct pfcp_settings settings = { .smfs = { smfs, 2 }, .max_sessions = MAX_SESSIONS };
static struct tracker tracker;
static struct fragments *fragments;
static int64_t now_ms;

static bool is_number(const char *text)
{
	return !text[0] || str_is_digits(str_of(text));
}

static bool overlap(const struct lease *a, const struct lease *b)
{
	return a->session && b->session &&
	       (prefix_contains(&a->address.prefix, &b->address.prefix.addr) ||
		prefix_contains(&b->address.prefix, &a->address.prefix.addr));
}

/* No address is ever two users'. */
static void check_pair(const struct pfcp_session *a, const struct pfcp_session *b)
{
	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++)
		for (size_t k = 0; k < SESSION_MAX_ADDRESSES; k++)
			if (overlap(&a->leases[i], &b->leases[k]))
				REQUIRE(a->identity.imsi[0] &&
					strcmp(a->identity.imsi, b->identity.imsi) == 0);
}

static void check_session(const struct pfcp_session *session)
{
	REQUIRE(is_number(session->identity.imsi) && is_number(session->identity.msisdn) &&
		is_number(session->identity.imeisv));
	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++) {
		const struct lease *lease = &session->leases[i];

		if (lease->confirmed)
			REQUIRE(session->established &&
				leases_owner(&tracker.sessions, &lease->address.prefix.addr));
	}
}

static void check(void)
{
	const struct sessions *sessions = &tracker.sessions;
	const struct pfcp_session *lists[] = { sessions->pending, sessions->established };
	const struct pfcp_session *all[MAX_SESSIONS], *session;
	size_t count = 0, doubted = 0;

	for (size_t list = 0; list < ARRAY_SIZE(lists); list++) {
		DL_FOREACH(lists[list], session) {
			REQUIRE(count < MAX_SESSIONS);
			check_session(session);
			for (size_t i = 0; i < count; i++)
				check_pair(all[i], session);
			all[count++] = session;
			doubted += !sessions_are_sure_of(sessions, session);
		}
	}
	REQUIRE(count == sessions_count(sessions) && doubted == sessions->doubted);
}

static void on_datagram(UNUSED void *arg, const struct datagram *datagram)
{
	tracker_take(&tracker, datagram, now_ms);
}

static void take_step(enum step step, struct octets data)
{
	const struct addr *upf = &upfs[step == TO_SECOND_UPF || step == FROM_SECOND_UPF];
	struct addr smf = addr_with_port(&smfs[0], PFCP_PORT);
	struct packet packet;

	if (step == FROM_SMF || step == TO_SECOND_UPF) {
		on_datagram(NULL, &(struct datagram){ smf, *upf, .payload = data });
	} else if (step == FROM_UPF || step == FROM_SECOND_UPF) {
		on_datagram(NULL, &(struct datagram){ *upf, smf, .payload = data });
	} else if (step == GAP) {
		tracker_note_gap(&tracker, "dropped");
	} else if (step == LONG_PAUSE) {
		now_ms += PAUSE_MS;
		fragments_expire(fragments, now_ms);
		tracker_expire(&tracker, now_ms);
	} else if (packet_read(&packet, step == COOKED_FRAME ? FRAMING_COOKED : FRAMING_ETHERNET,
			       data)) {
		fragments_take(fragments, &packet, now_ms);
	}
}

void fuzz_one(struct str input)
{
	struct octets rest = { .p = (const uint8_t *)input.p, .len = input.len };

	tracker_init(&tracker, &settings, NULL, &(struct tracker_handlers){ 0 });
	while (rest.len) {
		enum step step = octets_u8(&rest) % STEP_COUNT;
		size_t len = octets_u16(&rest);
		struct octets data = octets_take(&rest, len < rest.len ? len : rest.len);
		/* In a block of its own, so that ASan sees a read beyond it. */
		uint8_t *copy = memcpy(malloc(data.len + !data.len), data.p, data.len);

		take_step(step, (struct octets){ .p = copy, .len = data.len });
		free(copy);
		check();
	}
	take_step(LONG_PAUSE, rest);
	take_step(LONG_PAUSE, rest);
	REQUIRE(!tracker.sessions.pending);
	tracker_clear(&tracker);
}

void fuzz_start(void)
{
	addr_parse(&smfs[0], str_of("127.0.0.4"), 0);
	addr_parse(&smfs[1], str_of("2001:db8:4::4"), 0);
	addr_parse(&upfs[0], str_of("127.0.0.7"), PFCP_PORT);
	addr_parse(&upfs[1], str_of("127.0.0.8"), PFCP_PORT);
	fragments = fragments_new(on_datagram, NULL);
	REQUIRE(fragments);
}
