/* The E-CSCF's metrics, its sections of the status, and the list of its calls. */
#pragma once

#include "tools/ecscf/call.h"

void report_start(struct ecscf *ecscf);
/* Harmless without a start. */
void report_stop(void);

/* These words become labels, so they are our own and never the network's. */
void report_request(const char *outcome);
void report_location(const char *result);
void report_try(const struct leg *leg, const char *outcome);
void report_answer(const struct leg *leg, int64_t elapsed_us);
