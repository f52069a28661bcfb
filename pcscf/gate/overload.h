/*
 * Which requests to shed, judged by how long they have waited in their socket. A burst, or one
 * stall of the machine, is worked off in full; only a queue that stands counts as overload.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* In the order in which they are shed. */
enum urgency {
	URGENCY_ORDINARY,
	URGENCY_ORDINARY_DIALOG,
	URGENCY_EMERGENCY,
	URGENCY_EMERGENCY_DIALOG, /* never */
};

/* { 0 } is calm. */
struct overload {
	bool late; /* whether the last request was */
	int64_t late_since_ms;
	int64_t until_ms;
};

/* Notes one request, and says whether to refuse it. */
bool overload_sheds(struct overload *overload, enum urgency urgency, unsigned waited_ms,
		    unsigned limit_ms, int64_t now_ms);
bool overload_stands(const struct overload *overload, int64_t now_ms);
