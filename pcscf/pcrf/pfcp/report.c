#include "pcscf/pcrf/pfcp/report.h"

#include <stdlib.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/management/metrics.h"
#include "pcscf/management/status.h"

enum {
	GAP_LOG_MS = 10000 /* gaps come in bursts */
};

enum {
	WATCHING,
	SESSIONS,
	EVICTED,
	MESSAGES,
	IGNORED,
	DROPPED,
	GAPS,
	LOOKUPS,
	METRIC_COUNT
};

struct pfcp_report {
	const struct tracker *tracker;
	const struct capture *capture;
	struct metric metrics[METRIC_COUNT];
	const char *last_gap; /* its cause, or NULL */
	int64_t quiet_until_ms;
};

static void collect_watching(void *arg, struct metric *metric)
{
	const struct pfcp_report *report = arg;

	metric_set(metric, NULL, !capture_problem(report->capture));
}

static void collect_sessions(void *arg, struct metric *metric)
{
	const struct sessions *sessions = &((const struct pfcp_report *)arg)->tracker->sessions;

	metric_set(metric, LABELS("sure"), (int64_t)(sessions_count(sessions) - sessions->doubted));
	metric_set(metric, LABELS("doubted"), (int64_t)sessions->doubted);
}

static void collect_evicted(void *arg, struct metric *metric)
{
	const struct pfcp_report *report = arg;

	metric_set(metric, NULL, (int64_t)report->tracker->sessions.evicted);
}

static void collect_messages(void *arg, struct metric *metric)
{
	const struct pfcp_report *report = arg;

	metric_set(metric, NULL, (int64_t)report->tracker->believed);
}

static void collect_ignored(void *arg, struct metric *metric)
{
	const struct pfcp_report *report = arg;
	struct capture_stats stats = capture_stats(report->capture);

	metric_set(metric, LABELS("tunnel"), (int64_t)stats.tunnelled);
	metric_set(metric, LABELS("forwarded"), (int64_t)stats.forwarded);
	metric_set(metric, LABELS("spoofed"), (int64_t)stats.spoofed);
	metric_set(metric, LABELS("ambiguous"), (int64_t)stats.ambiguous);
	metric_set(metric, LABELS("foreign"), (int64_t)report->tracker->foreign);
	metric_set(metric, LABELS("unreadable"), (int64_t)report->tracker->unreadable);
}

static void collect_dropped(void *arg, struct metric *metric)
{
	const struct pfcp_report *report = arg;

	metric_set(metric, NULL, (int64_t)capture_stats(report->capture).dropped);
}

static const struct metric definitions[METRIC_COUNT] = {
	[WATCHING] = { "pfcp_watching", "Whether PFCP is being captured.", METRIC_GAUGE,
		       .collect = collect_watching },
	[SESSIONS] = { "pfcp_sessions", "Known PFCP sessions; doubted ones are older than a gap.",
		       METRIC_GAUGE, .labels = { "state" }, .collect = collect_sessions },
	[EVICTED] = { "pfcp_evicted_sessions_total", "Sessions forgotten because of max_sessions.",
		      METRIC_COUNTER, .collect = collect_evicted },
	[MESSAGES] = { "pfcp_messages_total", "PFCP messages that were read and believed.",
		       METRIC_COUNTER, .collect = collect_messages },
	[IGNORED] = { "pfcp_ignored_packets_total",
		      "Captured packets that were not believed or read.", METRIC_COUNTER,
		      .labels = { "reason" }, .collect = collect_ignored },
	[DROPPED] = { "pfcp_dropped_packets_total", "Packets that the capture had no room for.",
		      METRIC_COUNTER, .collect = collect_dropped },
	[GAPS] = { "pfcp_gaps_total", "Times that PFCP messages may have been missed.",
		   METRIC_COUNTER, .labels = { "cause" } },
	[LOOKUPS] = { "pfcp_lookups_total", "Addresses whose identities were sought in PFCP.",
		      METRIC_COUNTER, .labels = { "result" } },
};

static json_t *describe(void *arg)
{
	const struct pfcp_report *report = arg;
	const struct tracker *tracker = report->tracker;
	const char *problem = capture_problem(report->capture);

	return json_pack("{s:o, s:s, s:o, s:I, s:I, s:I, s:I, s:o}", "interface",
			 json_of_text(tracker->settings->interface), "state",
			 problem ? "failing" : "watching", "problem", json_of_text(problem),
			 "messages", (json_int_t)tracker->believed, "sessions",
			 (json_int_t)sessions_count(&tracker->sessions), "doubted",
			 (json_int_t)tracker->sessions.doubted, "dropped",
			 (json_int_t)capture_stats(report->capture).dropped, "last_gap",
			 json_of_text(report->last_gap));
}

struct pfcp_report *pfcp_report_new(const struct tracker *tracker, const struct capture *capture)
{
	struct pfcp_report *report = malloc(sizeof *report);

	if (!report)
		return NULL;
	*report = (struct pfcp_report){ .tracker = tracker, .capture = capture };
	for (size_t i = 0; i < METRIC_COUNT; i++) {
		report->metrics[i] = definitions[i];
		report->metrics[i].arg = report;
		metric_register(&report->metrics[i]);
	}
	for (enum usage usage = 0; usage < USAGE_COUNT; usage++)
		metric_add(&report->metrics[LOOKUPS], LABELS(usage_name(usage)), 0);
	status_register("pfcp", describe, report);
	return report;
}

void pfcp_report_free(struct pfcp_report *report)
{
	if (!report)
		return;
	status_register("pfcp", NULL, NULL);
	for (size_t i = 0; i < METRIC_COUNT; i++)
		metric_unregister(&report->metrics[i]);
	free(report);
}

void pfcp_report_gap(struct pfcp_report *report, const char *cause)
{
	metric_add(&report->metrics[GAPS], LABELS(cause), 1);
	report->last_gap = cause;
	if (clock_now_ms() < report->quiet_until_ms)
		return;
	report->quiet_until_ms = clock_now_ms() + GAP_LOG_MS;
	log_warning("pfcp_gap", log_text("cause", cause),
		    log_number("doubted", (int64_t)report->tracker->sessions.doubted));
}

void pfcp_report_usage(struct pfcp_report *report, enum usage usage)
{
	metric_add(&report->metrics[LOOKUPS], LABELS(usage_name(usage)), 1);
}
