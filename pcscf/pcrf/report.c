#include "pcscf/pcrf/report.h"

#include <stdlib.h>

#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/management/alarm.h"
#include "pcscf/management/metrics.h"
#include "pcscf/management/status.h"
#include "pcscf/pcrf/certificate.h"
#include "pcscf/pcrf/probe.h"
#include "pcscf/pcrf/session.h"

enum {
	PEER_UP,
	SESSIONS,
	QUERIES,
	QUERY_TIME,
	REQUESTS,
	EVENTS,
	UNTERMINATED,
	IGNORED_AVPS,
	CERTIFICATE_EXPIRY,
	METRIC_COUNT
};

struct report {
	struct metric metrics[METRIC_COUNT];
	struct probes probes;
	struct certificate_watch certificate;
};

static void collect_peers(void *pcrf, struct metric *metric)
{
	for (size_t i = 0; i < pcrf_peer_count(pcrf); i++) {
		struct pcrf_peer_status peer = pcrf_peer_status(pcrf, i);

		metric_set(metric, LABELS(peer.name), peer.up);
	}
}

static void collect_sessions(void *pcrf, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)pcrf_session_count(pcrf));
}

static void collect_ignored_avps(void *pcrf UNUSED, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)diameter_ignored_avps());
}

static void collect_expiry(void *pcrf UNUSED, struct metric *metric)
{
	metric_set(metric, NULL, diameter_tls_verdict().expires_at);
}

static const struct metric definitions[METRIC_COUNT] = {
	[PEER_UP] = { "pcrf_peer_up", "Whether the Diameter link is open.", METRIC_GAUGE,
		      .labels = { "peer" }, .collect = collect_peers },
	[SESSIONS] = { "pcrf_sessions", "Rx sessions, with those that are opening or ending.",
		       METRIC_GAUGE, .collect = collect_sessions },
	[QUERIES] = { "pcrf_queries_total", "Queries that a SIP request or a probe waited for.",
		      METRIC_COUNTER, .labels = { "outcome" } },
	[QUERY_TIME] = { "pcrf_query_seconds", "How long those queries took.",
			 .type = METRIC_HISTOGRAM },
	[REQUESTS] = { "pcrf_requests_total", "Requests to the PCRF, by what came of them.",
		       METRIC_COUNTER, .labels = { "command", "result" } },
	[EVENTS] = { "pcrf_events_total", "What the PCRF reported about open sessions.",
		     METRIC_COUNTER, .labels = { "event" } },
	[UNTERMINATED] = { "pcrf_unterminated_sessions_total",
			   "Rx sessions whose STR could not be delivered.",
			   .type = METRIC_COUNTER },
	[IGNORED_AVPS] = { "pcrf_ignored_avps_total",
			   "Unknown mandatory or malformed AVPs that were passed over.",
			   METRIC_COUNTER, .collect = collect_ignored_avps },
	[CERTIFICATE_EXPIRY] = { "pcrf_certificate_expiry_timestamp_seconds",
				 "When our certificate for Rx expires; 0 if there is none.",
				 METRIC_GAUGE, .collect = collect_expiry },
};

static json_t *describe_peer(const struct pcrf *pcrf, size_t index)
{
	struct pcrf_peer_status peer = pcrf_peer_status(pcrf, index);
	const struct link *link = &pcrf->links[index];
	size_t in_flight = link->awaiting_aaa.count + link->awaiting_sta.count;
	size_t queued = link->updates.count + link->endings.count;

	return json_pack("{s:s, s:s, s:s, s:I, s:I, s:o}", "name", peer.name, "address",
			 addr_text(&peer.address).s, "state", peer.state, "in_flight",
			 (json_int_t)in_flight, "queued", (json_int_t)queued, "problem",
			 json_of_text(diameter_peer_failure(index).text));
}

static json_t *describe_peers(void *pcrf)
{
	json_t *peers = json_array();

	for (size_t i = 0; i < pcrf_peer_count(pcrf); i++)
		json_array_append_new(peers, describe_peer(pcrf, i));
	return peers;
}

static json_t *describe_rx(void *pcrf)
{
	time_t expires_at = diameter_tls_verdict().expires_at;

	return json_pack("{s:I, s:o*}", "sessions", (json_int_t)pcrf_session_count(pcrf),
			 "certificate_expires_at", expires_at ? json_integer(expires_at) : NULL);
}

struct report *report_new(struct pcrf *pcrf)
{
	struct report *report = malloc(sizeof *report);

	if (!report)
		return NULL;
	for (size_t i = 0; i < METRIC_COUNT; i++) {
		report->metrics[i] = definitions[i];
		report->metrics[i].arg = pcrf;
		metric_register(&report->metrics[i]);
	}
	metric_add(&report->metrics[UNTERMINATED], NULL, 0);
	status_register("pcrfs", describe_peers, pcrf);
	status_register("rx", describe_rx, pcrf);
	probes_start(&report->probes, pcrf);
	return report;
}

void report_end_probes(struct report *report)
{
	probes_stop(&report->probes);
}

void report_free(struct report *report)
{
	for (size_t i = 0; i < METRIC_COUNT; i++)
		metric_unregister(&report->metrics[i]);
	status_register("pcrfs", NULL, NULL);
	status_register("rx", NULL, NULL);
	free(report);
}

void report_health(struct pcrf *pcrf)
{
	bool any_up = false;

	certificate_report(&pcrf->report->certificate);
	for (size_t i = 0; i < pcrf->link_count; i++)
		any_up |= link_is_up(&pcrf->links[i]);
	if (any_up)
		alarm_clear("pcrf_down");
	else
		alarm_raise("pcrf_down", "no PCRF is reachable: calls go on without a dedicated "
					 "bearer, and only PFCP can give the identities that local "
					 "registrations need");
}

void report_query(struct report *report, const struct pcrf_answer *answer)
{
	if (answer->outcome == PCRF_NOT_CONFIGURED)
		return;
	metric_add(&report->metrics[QUERIES], LABELS(pcrf_outcome_name(answer->outcome)), 1);
	metric_observe_us(&report->metrics[QUERY_TIME], NULL, answer->elapsed_us);
}

void report_request(struct report *report, enum rx_command command, const char *result)
{
	metric_add(&report->metrics[REQUESTS], LABELS(command == RX_AA ? "AAR" : "STR", result), 1);
}

void report_event(struct report *report, enum pcrf_event_kind kind)
{
	static const char *const names[] = {
		[PCRF_BEARER_LOST] = "bearer-lost", [PCRF_ABORTED] = "aborted",
		[PCRF_HANDED_OVER] = "handed-over", [PCRF_MEDIA_REFUSED] = "media-refused",
		[PCRF_LOCATED] = "located",
	};

	if (kind != PCRF_CHANGED)
		metric_add(&report->metrics[EVENTS], LABELS(names[kind]), 1);
}

void report_unterminated(const struct pcrf_session *session, const char *why)
{
	metric_add(&session->pcrf->report->metrics[UNTERMINATED], NULL, 1);
	log_warning("pcrf_session_left_open", log_text("session", session_id(session).s),
		    log_text("reason", why));
}
