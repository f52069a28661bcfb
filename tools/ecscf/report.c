#include "tools/ecscf/report.h"

#include "pcscf/base/json.h"
#include "pcscf/daemon/sip_report.h"
#include "pcscf/management/control.h"
#include "pcscf/management/status.h"

static void collect_calls(void *arg, struct metric *metric)
{
	const struct ecscf *ecscf = arg;

	metric_set(metric, NULL, (int64_t)ecscf->call_count);
}

static void collect_hops(void *arg, struct metric *metric)
{
	const struct ecscf *ecscf = arg;

	for (size_t i = 0; i < CONFIGURED_ROLES; i++)
		sip_collect_hops(ecscf->hops[i], metric);
}

enum {
	REQUESTS,
	LOCATIONS,
	TRIES,
	ANSWERS,
	ANSWER_TIME,
	CALLS,
	HOP_UP
};

static struct metric metrics[] = {
	[REQUESTS] = { "requests_total", "Requests outside a dialog, by what came of them.",
		       METRIC_COUNTER, .labels = { "outcome" } },
	[LOCATIONS] = { "locations_total", "Requests, by what became of their location object.",
			METRIC_COUNTER, .labels = { "result" } },
	[TRIES] = { "tries_total", "Requests sent to a next hop, by what came of them.",
		    METRIC_COUNTER, .labels = { "role", "psap", "outcome" } },
	[ANSWERS] = { "answers_total", "Answered requests, by why they went where they did.",
		      METRIC_COUNTER, .labels = { "reason" } },
	[ANSWER_TIME] = { "answer_seconds", "From a request's arrival to its 2xx.",
			  METRIC_HISTOGRAM, .labels = { NULL } },
	[CALLS] = { "calls", "Calls that are being routed or are established.", METRIC_GAUGE,
		    .collect = collect_calls },
	[HOP_UP] = { "hop_up", "Whether a next hop answered when it was last tried or probed.",
		     METRIC_GAUGE, .labels = { "uri" }, .collect = collect_hops },
};

void report_request(const char *outcome)
{
	metric_add(&metrics[REQUESTS], LABELS(outcome), 1);
}

void report_location(const char *result)
{
	metric_add(&metrics[LOCATIONS], LABELS(result), 1);
}

void report_try(const struct leg *leg, const char *outcome)
{
	metric_add(&metrics[TRIES], LABELS(role_name(leg->role), leg->psap, outcome), 1);
}

void report_answer(const struct leg *leg, int64_t elapsed_us)
{
	metric_add(&metrics[ANSWERS], LABELS(leg->reason), 1);
	metric_observe_us(&metrics[ANSWER_TIME], NULL, elapsed_us);
}

static json_t *describe_routing(void *arg)
{
	const struct ecscf *ecscf = arg;
	const struct config *config = ecscf->config;

	return json_pack("{sI sI sI sI}", "calls", (json_int_t)ecscf->call_count, "psaps",
			 (json_int_t)config->psaps.count, "polygons",
			 (json_int_t)areas_count(directory_areas(config->directory)), "cells",
			 (json_int_t)directory_count(config->directory, PLACE_CELL));
}

static json_t *describe_hops(void *arg)
{
	const struct ecscf *ecscf = arg;
	json_t *all = json_array();

	for (enum role role = 0; role < (enum role)CONFIGURED_ROLES; role++) {
		json_t *hops = sip_report_hops(ecscf->hops[role]);

		for (size_t i = 0; i < json_array_size(hops); i++)
			json_object_set_new(json_array_get(hops, i), "role",
					    json_string(role_name(role)));
		json_array_extend(all, hops);
		json_decref(hops);
	}
	return all;
}

static json_t *describe_call(const struct call *call)
{
	return json_pack(
		"{so ss sb ss so so so sI so}", "call_id", json_of_text(relay_call_id(call->relay)),
		"state", relay_established(call->relay) ? "established" : "routing", "emergency",
		true, "service", call->service.name, "peer", json_of_text(call->leg.hop), "psap",
		json_of_text(call->leg.psap), "reason", json_of_text(call->leg.reason),
		"started_at", (json_int_t)(call->started_at_ms / 1000), "charging",
		charging_save(&call->charging));
}

static void list_calls(void *arg, struct control_request *request, UNUSED json_t *arguments)
{
	const struct ecscf *ecscf = arg;

	for (const struct call *call = ecscf->calls; call; call = call->next)
		control_item(request, describe_call(call));
	control_reply(request, json_true());
}

void report_start(struct ecscf *ecscf)
{
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++) {
		metrics[i].arg = ecscf;
		metric_register(&metrics[i]);
	}
	/* An alert on the rise of a counter misses the rise that creates it. */
	metric_add(&metrics[REQUESTS], LABELS("answered"), 0);
	metric_add(&metrics[REQUESTS], LABELS("failed"), 0);
	metric_add(&metrics[REQUESTS], LABELS("untrusted"), 0);

	sip_report_stack(proxy_stack(ecscf->proxy));
	status_register("routing", describe_routing, ecscf);
	status_register("hops", describe_hops, ecscf);
	control_register("calls", list_calls, ecscf);
}

/* The metrics stay until the daemon has stopped: calls that end with it are still counted. */
void report_stop(void)
{
	sip_report_stack(NULL);
	status_register("routing", NULL, NULL);
	status_register("hops", NULL, NULL);
	control_register("calls", NULL, NULL);
}
