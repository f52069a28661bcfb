/* What operators see of the PCRF: status, metrics, the alarms and the probe. */
#pragma once

#include "diameter/message.h"
#include "pcscf/pcrf/pcrf.h"

struct report;

struct report *report_new(struct pcrf *pcrf);
/* Frees the sessions of probes that are under way. */
void report_end_probes(struct report *report);
void report_free(struct report *report);

/* Looks at every link and at the certificate, and raises or clears their alarms. */
void report_health(struct pcrf *pcrf);
void report_query(struct report *report, const struct pcrf_answer *answer);
/* The result is a fixed word. */
void report_request(struct report *report, enum rx_command command, const char *result);
void report_event(struct report *report, enum pcrf_event_kind kind);
/* We have given up on a session that the PCRF may still hold. */
void report_unterminated(const struct pcrf_session *session, const char *why);
