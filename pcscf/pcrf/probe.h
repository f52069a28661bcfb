/* The control command "probe": what the PCRF says about one address, now. */
#pragma once

#include "pcscf/pcrf/pcrf.h"

struct probes {
	struct pcrf *pcrf;
	struct probe *running;
};

void probes_start(struct probes *probes, struct pcrf *pcrf);
/* Fails those that are under way. */
void probes_stop(struct probes *probes);
