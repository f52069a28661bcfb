#include "pcscf/request/patience.h"

#include <sys/param.h>

#include "pcscf/sip/hops/hops.h"

enum {
	LAST_SERVER_FACTOR = 4,
	/* A phone waits about 10 s, and must get our 380 while it can still act on it. */
	RETRY_FOR_MS = 8000
};

static unsigned left_of(unsigned total_ms, const struct situation *situation)
{
	return total_ms > situation->elapsed_ms ? total_ms - situation->elapsed_ms : 0;
}

static unsigned silence_ms(const struct situation *situation)
{
	unsigned timeout_ms = situation->timeout_ms;
	unsigned longest_ms = LAST_SERVER_FACTOR * timeout_ms;
	/* A second copy of a REGISTER does no harm; that of a MESSAGE is delivered twice. */
	unsigned least_ms =
		timeout_ms + (situation->sending == SENDING_OTHER ? NON_INVITE_SILENCE_MS : 0);

	if (situation->emergency)
		longest_ms = left_of(longest_ms, situation);
	if (situation->last)
		return MAX(least_ms, longest_ms);
	/* It may have been only slow, and the others have proved no better. */
	if (situation->rounds)
		return MAX(least_ms, MIN(2 * timeout_ms, longest_ms));
	return least_ms;
}

struct patience patience_for(const struct situation *situation)
{
	struct patience patience = { silence_ms(situation), 0 };

	/* An E-CSCF that dies after its 100 must not use up the time that a phone waits. */
	if (situation->emergency && situation->sending == SENDING_INVITE && !situation->last &&
	    situation->progress_ms)
		patience.progress_ms = patience.silence_ms + situation->progress_ms;
	return patience;
}

unsigned patience_pause_ms(const struct situation *situation)
{
	unsigned total_ms = MIN(LAST_SERVER_FACTOR * situation->timeout_ms, (unsigned)RETRY_FOR_MS);

	return hops_pause_ms(situation->rounds, left_of(total_ms, situation));
}
