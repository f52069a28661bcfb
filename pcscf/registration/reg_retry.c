#include "pcscf/registration/reg_retry.h"

#include <ctype.h>

/* The number at the start of the text; Retry-After may go on with a comment and parameters. */
static int64_t seconds_or(struct str text, int64_t otherwise)
{
	struct str digits = { text.p, 0 };
	uint64_t seconds;

	while (digits.len < text.len && isdigit((unsigned char)text.p[digits.len]))
		digits.len++;
	return str_to_number(digits, UINT32_MAX, &seconds) ? otherwise : (int64_t)seconds;
}

int64_t retry_after_termination(struct str state)
{
	struct str reason = { 0 };
	struct str retry_after = { 0 };

	str_param(state, "reason", &reason);
	str_param(state, "retry-after", &retry_after);
	if (str_equal_nocase(reason, "rejected") || str_equal_nocase(reason, "noresource") ||
	    str_equal_nocase(reason, "invariant"))
		return RETRY_NEVER;
	if (str_equal_nocase(reason, "deactivated") || str_equal_nocase(reason, "timeout"))
		return 0;
	/* That leaves probation, giveup, an unknown reason, and none, as from Kamailio. */
	return seconds_or(retry_after, str_equal_nocase(reason, "probation") ? RETRY_LATER_S : 0);
}

int64_t retry_after_failure(const struct message *response)
{
	unsigned status = response ? response->status : 408;
	bool passing =
		status == 408 || status == 480 || status == 500 || status == 503 || status == 504;

	if (!response)
		return RETRY_LATER_S;
	return seconds_or(message_value(response, H_RETRY_AFTER),
			  passing ? RETRY_LATER_S : RETRY_NEVER);
}
