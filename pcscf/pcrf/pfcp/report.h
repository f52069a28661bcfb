/* What an operator sees of the watch on PFCP: its part of the status, its metrics, and the log. */
#pragma once

#include "pcscf/pcrf/pfcp/capture.h"
#include "pcscf/pcrf/pfcp/tracker.h"
#include "pcscf/pcrf/pfcp/usage.h"

struct pfcp_report;

/* Both must outlive it. */
struct pfcp_report *pfcp_report_new(const struct tracker *tracker, const struct capture *capture);
void pfcp_report_free(struct pfcp_report *report);

void pfcp_report_gap(struct pfcp_report *report, const char *cause);
void pfcp_report_usage(struct pfcp_report *report, enum usage usage);
