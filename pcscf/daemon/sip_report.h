/* What the proxy engine contributes to a daemon's status and metrics. */
#pragma once

#include "pcscf/base/json.h"
#include "pcscf/management/metrics.h"
#include "pcscf/sip/hops/hops.h"

/* Registers the stack's counts. NULL takes them away, before the stack is freed. */
void sip_report_stack(struct stack *stack);

/* For a section of the status: [{"uri", "address", "state"}]. */
json_t *sip_report_hops(const struct hops *hops);
/* For the collect() of a gauge with one label: 1 for each hop that is up, else 0. */
void sip_collect_hops(const struct hops *hops, struct metric *metric);
/* Whether the list has hops, and none of them is up or still to be looked up. */
bool sip_hops_down(const struct hops *hops);
