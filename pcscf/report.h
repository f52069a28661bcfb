/* What the P-CSCF tells its operator: status, metrics, alarms and the control commands. */
#pragma once

#include "pcscf/pcscf.h"

struct report *report_new(struct pcscf *pcscf);
void report_free(struct report *report);
