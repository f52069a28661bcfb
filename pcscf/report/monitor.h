/*
 * What the P-CSCF as a whole tells its operator: status, gauges, alarms and the control
 * commands.
 */
#pragma once

#include "pcscf/call/call.h"
#include "pcscf/gate/admission.h"

/* The parts that it looks at. */
struct monitored {
	const struct config *config;
	struct stack *stack;
	struct pcrf *pcrf;
	struct ipsec *ipsec; /* NULL without [ipsec] */
	struct hops *ecscfs;
	struct hops *icscfs;
	struct admission *admission;
	struct bindings *bindings;
	struct calls *calls;
};

/* The struct is copied. */
struct monitor *monitor_new(const struct monitored *parts);
void monitor_free(struct monitor *monitor);
