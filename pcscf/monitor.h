/* What the P-CSCF tells its operator: status, metrics, alarms and the control commands. */
#pragma once

#include "pcscf/pcscf.h"

struct monitor *monitor_new(struct pcscf *pcscf);
void monitor_free(struct monitor *monitor);
