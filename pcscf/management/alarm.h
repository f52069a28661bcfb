/*
 * Conditions that need an operator. While any alarm stands, service counts as degraded: /healthz
 * answers 503 and "pcscfctl status" exits non-zero. For the loop's thread only.
 */
#pragma once

#include "pcscf/base/util.h"

struct alarm {
	char name[64]; /* a fixed word, such as storage or pcrf_down; it labels a metric */
	char text[640];
	long long since; /* seconds since 1970 */
	struct alarm *next;
};

/* Logged once: raising an alarm that stands only changes its text. */
void alarm_raise(const char *name, const char *format, ...) PRINTF_LIKE(2, 3);
/* Harmless if it does not stand. */
void alarm_clear(const char *name);

/* The alarms that stand, oldest first, or NULL. */
const struct alarm *alarms(void);
void alarms_free(void);
