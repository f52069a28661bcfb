#include "pcscf/gate/overload.h"

enum {
	STANDING_MS = 500, /* how long requests must all be late */
	CALM_MS = 2000,    /* how long they must all be on time, for overload to be over */
};

bool overload_stands(const struct overload *overload, int64_t now_ms)
{
	return now_ms < overload->until_ms;
}

bool overload_sheds(struct overload *overload, enum urgency urgency, unsigned waited_ms,
		    unsigned limit_ms, int64_t now_ms)
{
	bool late = waited_ms > limit_ms;

	if (late && !overload->late)
		overload->late_since_ms = now_ms;
	overload->late = late;
	if (!late)
		return false;
	if (now_ms - overload->late_since_ms < STANDING_MS && !overload_stands(overload, now_ms))
		return false;
	overload->until_ms = now_ms + CALM_MS;

	/* Each class bears a longer queue, so it is shed only if those below were not enough. */
	return urgency != URGENCY_EMERGENCY_DIALOG && waited_ms > limit_ms * (1U + urgency);
}
