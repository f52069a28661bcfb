#include "pcscf/management/status.h"

#include <string.h>
#include <unistd.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/management/alarm.h"
#include "pcscf/management/control.h"
#include "pcscf/management/metrics.h"

static struct section {
	const char *name;
	status_reporter *reporter;
	void *arg;
} sections[32];

static const char *program_name;
static int64_t started_ms;

void status_register(const char *section, status_reporter *reporter, void *arg)
{
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		if (!sections[i].name || strcmp(sections[i].name, section) == 0) {
			sections[i] = (struct section){ section, reporter, arg };
			return;
		}
	}
	log_error("status_section_lost", log_text("section", section));
}

static json_t *report_alarms(void)
{
	json_t *list = json_array();

	for (const struct alarm *alarm = alarms(); alarm; alarm = alarm->next)
		json_array_append_new(list, json_pack("{ss sI so}", "name", alarm->name, "since",
						      (json_int_t)alarm->since, "text",
						      json_of_text(alarm->text)));
	return list;
}

static int64_t uptime_seconds(void)
{
	return (clock_now_ms() - started_ms) / 1000;
}

json_t *status_report(void)
{
	json_t *report =
		json_pack("{ss ss si sI sb so}", "program", program_name, "version", PCSCF_VERSION,
			  "pid", getpid(), "uptime_seconds", (json_int_t)uptime_seconds(),
			  "degraded", alarms() != NULL, "alarms", report_alarms());

	for (size_t i = 0; i < ARRAY_SIZE(sections); i++)
		if (sections[i].reporter)
			json_object_set_new(report, sections[i].name,
					    sections[i].reporter(sections[i].arg));
	return report;
}

static void collect_build(void *arg UNUSED, struct metric *metric)
{
	metric_set(metric, LABELS(PCSCF_VERSION), 1);
}

static void collect_uptime(void *arg UNUSED, struct metric *metric)
{
	metric_set(metric, NULL, uptime_seconds());
}

static void collect_degraded(void *arg UNUSED, struct metric *metric)
{
	metric_set(metric, NULL, alarms() != NULL);
}

static void collect_alarms(void *arg UNUSED, struct metric *metric)
{
	for (const struct alarm *alarm = alarms(); alarm; alarm = alarm->next)
		metric_set(metric, LABELS(alarm->name), 1);
}

static void collect_log_dropped(void *arg UNUSED, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)log_dropped());
}

static struct metric metrics[] = {
	{ "build_info", "The running version.", METRIC_GAUGE, .labels = { "version" },
	  .collect = collect_build },
	{ "uptime_seconds", "Time since the start.", METRIC_GAUGE, .collect = collect_uptime },
	{ "degraded", "1 while any alarm stands.", METRIC_GAUGE, .collect = collect_degraded },
	{ "alarm", "1 for each alarm that stands.", METRIC_GAUGE, .labels = { "alarm" },
	  .collect = collect_alarms },
	{ "log_lines_dropped_total", "Log lines lost because stderr was not being read.",
	  METRIC_COUNTER, .collect = collect_log_dropped },
};

static void on_status(void *arg UNUSED, struct control_request *request, json_t *arguments UNUSED)
{
	control_reply(request, status_report());
}

void status_start(const char *program)
{
	program_name = program;
	started_ms = clock_now_ms();
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
		metric_register(&metrics[i]);
	control_register("status", on_status, NULL);
}
