#include "pcscf/report/monitor.h"

#include <stdlib.h>

#include "pcscf/daemon/sip_report.h"
#include "pcscf/management/alarm.h"
#include "pcscf/management/status.h"
#include "pcscf/report/commands.h"

enum {
	WATCH_MS = 200
};

struct monitor {
	struct monitored parts;
	struct timer timer;
};

static void collect_bindings(void *arg, struct metric *metric)
{
	const struct monitored *parts = arg;

	for (enum user_kind kind = USER_LOCAL_EMERGENCY; kind <= USER_NORMAL; kind++)
		metric_set(metric, LABELS(user_kind_name(kind)),
			   (int64_t)bindings_count(parts->bindings, kind));
}

static void collect_calls(void *arg, struct metric *metric)
{
	const struct monitored *parts = arg;

	metric_set(metric, NULL, (int64_t)calls_count(parts->calls));
}

static void collect_ecscfs(void *arg, struct metric *metric)
{
	const struct monitored *parts = arg;

	sip_collect_hops(parts->ecscfs, metric);
}

static void collect_icscfs(void *arg, struct metric *metric)
{
	const struct monitored *parts = arg;

	sip_collect_hops(parts->icscfs, metric);
}

static struct metric metrics[] = {
	{ "registrations", "Current registrations.", METRIC_GAUGE, .labels = { "kind" },
	  .collect = collect_bindings },
	{ "calls", "Calls and other relayed requests in progress.", METRIC_GAUGE,
	  .collect = collect_calls },
	{ "ecscf_up", "Whether an E-CSCF answers.", METRIC_GAUGE, .labels = { "uri" },
	  .collect = collect_ecscfs },
	{ "icscf_up", "Whether an I-CSCF answers.", METRIC_GAUGE, .labels = { "uri" },
	  .collect = collect_icscfs },
};

static json_t *report_counts(void *arg)
{
	const struct monitored *parts = arg;
	size_t invites = parts->calls->invite_count;

	return json_pack("{sI sI sI sI}", "registrations",
			 (json_int_t)bindings_count(parts->bindings, USER_UNREGISTERED), "calls",
			 (json_int_t)invites, "other_requests",
			 (json_int_t)(calls_count(parts->calls) - invites), "pcrf_sessions",
			 (json_int_t)pcrf_session_count(parts->pcrf));
}

static json_t *report_hops(void *arg)
{
	return sip_report_hops(arg);
}

static json_t *report_ipsec(void *arg)
{
	struct ipsec_counts counts = ipsec_counts(arg);

	return json_pack("{sI sI}", "agreements", (json_int_t)counts.agreements, "temporary",
			 (json_int_t)counts.temporary_sets);
}

static void set_alarm(const char *name, bool stands, const char *text)
{
	if (stands)
		alarm_raise(name, "%s", text);
	else
		alarm_clear(name);
}

static void watch(void *arg)
{
	struct monitor *monitor = arg;
	const struct monitored *parts = &monitor->parts;
	const struct limits *limits = &parts->config->limits;
	size_t bindings = bindings_count(parts->bindings, USER_UNREGISTERED);

	set_alarm("no_ecscf", parts->config->emergency.no_ecscf,
		  "emergency calls are not served: name an E-CSCF in [emergency] ecscf");
	set_alarm("ecscf_down", sip_hops_down(parts->ecscfs), "no E-CSCF answers");
	set_alarm("icscf_down", sip_hops_down(parts->icscfs), "no I-CSCF answers");
	set_alarm("overload", admission_overloaded(parts->admission),
		  "requests arrive faster than they can be served");
	set_alarm("calls_full", !limit_has_room(calls_count(parts->calls), limits->calls, false),
		  "calls are being refused: raise [limits] calls");
	set_alarm("bindings_full", !limit_has_room(bindings, limits->bindings, false),
		  "registrations are being refused: raise [limits] bindings");
	timer_start(&monitor->timer, WATCH_MS, watch, monitor);
}

static void register_sections(struct monitored *parts)
{
	status_register("counts", report_counts, parts);
	status_register("ecscfs", report_hops, parts->ecscfs);
	status_register("icscfs", report_hops, parts->icscfs);
	status_register("ipsec", parts->ipsec ? report_ipsec : NULL, parts->ipsec);
	sip_report_stack(parts->stack);
	commands_register(parts->bindings, parts->calls);
}

static void unregister_sections(void)
{
	static const char *const sections[] = { "counts", "ecscfs", "icscfs", "ipsec" };

	for (size_t i = 0; i < ARRAY_SIZE(sections); i++)
		status_register(sections[i], NULL, NULL);
	sip_report_stack(NULL);
	commands_unregister();
}

struct monitor *monitor_new(const struct monitored *parts)
{
	struct monitor *monitor = calloc(1, sizeof *monitor);

	if (!monitor)
		return NULL;
	monitor->parts = *parts;
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++) {
		metrics[i].arg = &monitor->parts;
		metric_register(&metrics[i]);
	}
	attempts_register_metrics();
	register_sections(&monitor->parts);
	timer_start(&monitor->timer, WATCH_MS, watch, monitor);
	return monitor;
}

void monitor_free(struct monitor *monitor)
{
	if (!monitor)
		return;
	unregister_sections();
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
		metric_unregister(&metrics[i]);
	timer_stop(&monitor->timer);
	free(monitor);
}
