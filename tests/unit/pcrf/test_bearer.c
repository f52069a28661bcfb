/* Which offers and answers of a call reach the PCRF. The session is played by this file. */
#include <stdio.h>
#include <string.h>

#include "pcscf/pcrf/authorise.h"
#include "pcscf/pcrf/bearer.h"
#include "tests/unit/unit.h"

/* Descriptions are told apart by their ports: "ue:1/2" is the UE's offer 1 with the answer 2. */
static char authorised[64];

void session_expect_media(struct pcrf_session *session UNUSED)
{
}

bool session_takes_media(const struct pcrf_session *session UNUSED)
{
	return true;
}

bool session_authorise(struct pcrf_session *session UNUSED, const struct negotiation *negotiation,
		       bool forked)
{
	snprintf(authorised, sizeof authorised, "%s:%u/%u%s",
		 negotiation->ue_offered ? "ue" : "far", negotiation->offer->streams[0].rtp.port,
		 negotiation->answer ? negotiation->answer->streams[0].rtp.port : 0,
		 forked ? " forked" : "");
	return true;
}

enum sender {
	FAR,
	UE
};

enum {
	RELIABLE = 1000 /* added to a status */
};

/* The UE's tag is always "ue". */
struct step {
	enum sender sender;
	unsigned status;
	const char *method;
	size_t cseq;
	const char *far_tag; /* "" for an INVITE that begins the call */
	size_t port;         /* of its SDP; 0 for none */
	const char *expected;
};

static struct message *message_for(const struct step *step)
{
	bool ue_asked = (step->sender == UE) == (step->status == 0);
	const char *far_tag = *step->far_tag ? step->far_tag : "a";
	struct message *message;
	struct buf text = { 0 };
	const char *why;

	if (step->status)
		buf_printf(&text, "SIP/2.0 %u X\r\n", step->status % RELIABLE);
	else
		buf_printf(&text, "%s sip:x SIP/2.0\r\n", step->method);
	buf_printf(&text, "Via: SIP/2.0/UDP x;branch=z9hG4bK1\r\nCall-ID: 1\r\nCSeq: %zu %s\r\n%s",
		   step->cseq, step->method, step->status > RELIABLE ? "RSeq: 1\r\n" : "");
	buf_printf(&text, "From: <sip:x>;tag=%s\r\nTo: <sip:x>", ue_asked ? "ue" : far_tag);
	if (*step->far_tag)
		buf_printf(&text, ";tag=%s", ue_asked ? far_tag : "ue");
	buf_add_text(&text, "\r\nContent-Type: application/sdp\r\n\r\n");
	if (step->port)
		buf_printf(&text, "v=0\r\nm=audio %zu RTP/AVP 0\r\n", step->port);
	assert_int_equal(message_parse(&message, buf_str(&text), &why), 0);
	buf_free(&text);
	return message;
}

/* Each message is seen twice, as a retransmission may never count. */
static void play(const struct step *steps, size_t count)
{
	struct bearer *bearer = bearer_new((struct pcrf_session *)authorised);

	for (size_t i = 0; i < 2 * count; i++) {
		const struct step *step = &steps[i / 2];
		const char *expected = i % 2 ? "" : step->expected;
		struct message *message = message_for(step);
		bool asked;

		authorised[0] = '\0';
		asked = bearer_observe(bearer, message, step->sender == UE);
		assert_true(asked == (authorised[0] != '\0'));
		if (strcmp(authorised, expected) != 0)
			fail_msg("step %zu gave \"%s\", not \"%s\"", i / 2 + 1, authorised,
				 expected);
		message_free(message);
	}
	bearer_free(bearer);
}

#define PLAY(...)                                    \
	const struct step steps[] = { __VA_ARGS__ }; \
	play(steps, ARRAY_SIZE(steps))

static void a_preview_counts_again_only_if_it_changes(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 1, "ue:1/0" }, { FAR, 180, "INVITE", 1, "a", 0, "" },
	     { FAR, 183, "INVITE", 1, "a", 2, "ue:1/2" },
	     { FAR, 183, "INVITE", 1, "a", 3, "ue:1/3" }, { FAR, 200, "INVITE", 1, "a", 3, "" },
	     { UE, 0, "ACK", 1, "a", 9, "" });
}

static void preconditions_with_prack_and_update(NO_STATE)
{
	PLAY({ FAR, 0, "INVITE", 1, "", 1, "far:1/0" },
	     { UE, RELIABLE + 183, "INVITE", 1, "a", 2, "far:1/2" },
	     { FAR, 0, "PRACK", 2, "a", 3, "" }, { UE, 200, "PRACK", 2, "a", 4, "far:3/4" },
	     { UE, 0, "UPDATE", 1, "a", 5, "" }, { FAR, 200, "UPDATE", 1, "a", 6, "ue:5/6" },
	     { UE, 200, "INVITE", 1, "a", 2, "" });
}

static void a_late_offer_is_answered_in_ack(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 0, "" }, { FAR, 200, "INVITE", 1, "a", 1, "far:1/0" },
	     { UE, 0, "ACK", 1, "a", 2, "far:1/2" }, { FAR, 200, "INVITE", 1, "a", 1, "" },
	     { FAR, 0, "INVITE", 7, "a", 0, "" }, { UE, 200, "INVITE", 7, "a", 3, "" },
	     { FAR, 0, "ACK", 7, "a", 4, "ue:3/4" });
}

static void a_late_offer_is_answered_in_prack(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 0, "" },
	     { FAR, RELIABLE + 183, "INVITE", 1, "a", 1, "far:1/0" },
	     { UE, 0, "PRACK", 2, "a", 2, "far:1/2" }, { FAR, 200, "PRACK", 2, "a", 9, "" },
	     { FAR, 200, "INVITE", 1, "a", 1, "" }, { UE, 0, "ACK", 1, "a", 9, "" });
}

static void rejected_and_crossing_offers_change_nothing(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 1, "ue:1/0" }, { FAR, 200, "INVITE", 1, "a", 2, "ue:1/2" },
	     { UE, 0, "INVITE", 2, "a", 3, "" }, { FAR, 0, "INVITE", 2, "a", 4, "" },
	     { UE, 491, "INVITE", 2, "a", 0, "" }, { FAR, 200, "INVITE", 2, "a", 5, "ue:3/5" },
	     { UE, 0, "UPDATE", 3, "a", 6, "" }, { FAR, 488, "UPDATE", 3, "a", 9, "" },
	     { UE, 0, "UPDATE", 4, "a", 0, "" }, { FAR, 200, "UPDATE", 4, "a", 9, "" });
}

static void a_failed_reinvite_undoes_its_early_answer(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 1, "ue:1/0" }, { FAR, 200, "INVITE", 1, "a", 2, "ue:1/2" },
	     { UE, 0, "INVITE", 2, "a", 3, "" },
	     { FAR, RELIABLE + 183, "INVITE", 2, "a", 4, "ue:3/4" },
	     { FAR, 580, "INVITE", 2, "a", 0, "ue:1/2" });
}

static void a_failed_reinvite_leaves_the_other_ends_update(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 1, "ue:1/0" }, { FAR, 200, "INVITE", 1, "a", 2, "ue:1/2" },
	     { FAR, 0, "UPDATE", 1, "a", 3, "" }, { UE, 0, "INVITE", 2, "a", 4, "" },
	     { UE, 200, "UPDATE", 1, "a", 5, "far:3/5" }, { FAR, 491, "INVITE", 2, "a", 0, "" });
}

static void forks_add_up_until_one_answers(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 1, "ue:1/0" },
	     { FAR, RELIABLE + 183, "INVITE", 1, "a", 2, "ue:1/2" },
	     { FAR, RELIABLE + 183, "INVITE", 1, "b", 3, "ue:1/3 forked" },
	     { UE, 0, "UPDATE", 2, "a", 4, "" }, { FAR, 200, "UPDATE", 2, "a", 5, "ue:4/5 forked" },
	     { FAR, 200, "INVITE", 1, "b", 0, "ue:1/3" }, { FAR, 200, "INVITE", 1, "a", 2, "" },
	     { FAR, 0, "INVITE", 5, "a", 8, "" }, { UE, 200, "INVITE", 5, "a", 9, "" },
	     { FAR, 0, "INVITE", 5, "b", 6, "" }, { UE, 200, "INVITE", 5, "b", 7, "far:6/7" });
}

static void an_announcement_gives_way_to_whoever_answers(NO_STATE)
{
	PLAY({ UE, 0, "INVITE", 1, "", 1, "ue:1/0" }, { FAR, 183, "INVITE", 1, "a", 2, "ue:1/2" },
	     { FAR, 200, "INVITE", 1, "b", 3, "ue:1/3" });
}

static void a_restored_call_begins_with_its_next_offer(NO_STATE)
{
	PLAY({ FAR, 200, "INVITE", 1, "a", 2, "" }, { FAR, 0, "INVITE", 9, "a", 3, "" },
	     { UE, 200, "INVITE", 9, "a", 4, "far:3/4" });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_preview_counts_again_only_if_it_changes),
		cmocka_unit_test(preconditions_with_prack_and_update),
		cmocka_unit_test(a_late_offer_is_answered_in_ack),
		cmocka_unit_test(a_late_offer_is_answered_in_prack),
		cmocka_unit_test(rejected_and_crossing_offers_change_nothing),
		cmocka_unit_test(a_failed_reinvite_undoes_its_early_answer),
		cmocka_unit_test(a_failed_reinvite_leaves_the_other_ends_update),
		cmocka_unit_test(forks_add_up_until_one_answers),
		cmocka_unit_test(an_announcement_gives_way_to_whoever_answers),
		cmocka_unit_test(a_restored_call_begins_with_its_next_offer),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
