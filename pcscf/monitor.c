#include "pcscf/monitor.h"

#include <stdlib.h>

#include "pcscf/admission.h"
#include "pcscf/call.h"
#include "pcscf/commands.h"
#include "pcscf/daemon/sip_report.h"
#include "pcscf/management/alarm.h"
#include "pcscf/management/status.h"

enum {
	WATCH_MS = 200
};

struct monitor {
	struct pcscf *pcscf;
	struct timer timer;
};

static void collect_bindings(void *arg, struct metric *metric)
{
	const struct pcscf *pcscf = arg;

	for (enum user_kind kind = USER_LOCAL_EMERGENCY; kind <= USER_NORMAL; kind++)
		metric_set(metric, LABELS(user_kind_name(kind)),
			   (int64_t)bindings_count(pcscf->bindings, kind));
}

static void collect_calls(void *arg, struct metric *metric)
{
	const struct pcscf *pcscf = arg;

	metric_set(metric, NULL, (int64_t)calls_count(pcscf->calls));
}

static void collect_ecscfs(void *arg, struct metric *metric)
{
	const struct pcscf *pcscf = arg;

	sip_collect_hops(pcscf->ecscfs, metric);
}

static void collect_icscfs(void *arg, struct metric *metric)
{
	const struct pcscf *pcscf = arg;

	sip_collect_hops(pcscf->icscfs, metric);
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
	const struct pcscf *pcscf = arg;

	return json_pack("{sI sI sI}", "registrations",
			 (json_int_t)bindings_count(pcscf->bindings, USER_UNREGISTERED), "calls",
			 (json_int_t)calls_count(pcscf->calls), "pcrf_sessions",
			 (json_int_t)pcrf_session_count(pcscf->pcrf));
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
	const struct pcscf *pcscf = monitor->pcscf;
	const struct limits *limits = &pcscf->config->limits;
	size_t bindings = bindings_count(pcscf->bindings, USER_UNREGISTERED);

	set_alarm("ecscf_down", sip_hops_down(pcscf->ecscfs), "no E-CSCF answers");
	set_alarm("icscf_down", sip_hops_down(pcscf->icscfs), "no I-CSCF answers");
	set_alarm("overload", admission_overloaded(pcscf->admission),
		  "requests arrive faster than they can be served");
	set_alarm("calls_full",
		  !admission_has_room(calls_count(pcscf->calls), limits->calls, false),
		  "calls are being refused: raise [limits] calls");
	set_alarm("bindings_full", !admission_has_room(bindings, limits->bindings, false),
		  "registrations are being refused: raise [limits] bindings");
	timer_start(&monitor->timer, WATCH_MS, watch, monitor);
}

/* With NULL, takes the sections away. */
static void register_sections(struct pcscf *pcscf)
{
	status_register("counts", pcscf ? report_counts : NULL, pcscf);
	status_register("ecscfs", pcscf ? report_hops : NULL, pcscf ? pcscf->ecscfs : NULL);
	status_register("icscfs", pcscf ? report_hops : NULL, pcscf ? pcscf->icscfs : NULL);
	status_register("ipsec", pcscf && pcscf->ipsec ? report_ipsec : NULL,
			pcscf ? pcscf->ipsec : NULL);
	sip_report_stack(pcscf ? proxy_stack(pcscf->proxy) : NULL);
	commands_register(pcscf);
}

struct monitor *monitor_new(struct pcscf *pcscf)
{
	struct monitor *monitor = calloc(1, sizeof *monitor);

	if (!monitor)
		return NULL;
	monitor->pcscf = pcscf;
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++) {
		metrics[i].arg = pcscf;
		metric_register(&metrics[i]);
	}
	attempts_register_metrics();
	register_sections(pcscf);
	timer_start(&monitor->timer, WATCH_MS, watch, monitor);
	return monitor;
}

void monitor_free(struct monitor *monitor)
{
	if (!monitor)
		return;
	register_sections(NULL);
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
		metric_unregister(&metrics[i]);
	timer_stop(&monitor->timer);
	free(monitor);
}
