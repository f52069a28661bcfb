#include "tools/lab/load/summary.h"

#include <stdio.h>

static const char *const scenario_names[SCENARIOS] = {
	[SCENARIO_REGISTER] = "register",     [SCENARIO_REFRESH] = "refresh",
	[SCENARIO_DEREGISTER] = "deregister", [SCENARIO_CALL] = "call",
	[SCENARIO_CANCEL] = "cancel",         [SCENARIO_MISMATCH] = "mismatch",
	[SCENARIO_REJECTED] = "rejected",
};

static const char *const outcome_names[OUTCOMES] = {
	[OUTCOME_COMPLETED] = "completed",
	[OUTCOME_FAILED] = "failed",
	[OUTCOME_TIMED_OUT] = "timed_out",
	[OUTCOME_UNFINISHED] = "unfinished",
};

static void add_up(const struct summary *summary, uint64_t totals[OUTCOMES])
{
	for (size_t outcome = 0; outcome < OUTCOMES; outcome++) {
		totals[outcome] = 0;
		for (size_t scenario = 0; scenario < SCENARIOS; scenario++)
			totals[outcome] += summary->outcomes[scenario][outcome];
	}
}

static uint64_t started(const uint64_t counts[OUTCOMES])
{
	uint64_t sum = 0;

	for (size_t outcome = 0; outcome < OUTCOMES; outcome++)
		sum += counts[outcome];
	return sum;
}

bool summary_all_completed(const struct summary *summary)
{
	uint64_t totals[OUTCOMES];

	add_up(summary, totals);
	return totals[OUTCOME_COMPLETED] == started(totals);
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
	json_object_set_new(object, key, json_integer((json_int_t)count));
}

static json_t *outcomes_json(const uint64_t counts[OUTCOMES])
{
	json_t *object = json_object();

	set_count(object, "started", started(counts));
	for (size_t outcome = 0; outcome < OUTCOMES; outcome++)
		set_count(object, outcome_names[outcome], counts[outcome]);
	return object;
}

static json_t *flows_json(const struct summary *summary)
{
	json_t *object = json_object();

	for (size_t scenario = 0; scenario < SCENARIOS; scenario++)
		if (started(summary->outcomes[scenario]))
			json_object_set_new(object, scenario_names[scenario],
					    outcomes_json(summary->outcomes[scenario]));
	return object;
}

static json_t *statuses_json(const struct summary *summary)
{
	json_t *object = json_object();

	for (unsigned status = 0; status < STATUS_LIMIT; status++) {
		char key[4];

		snprintf(key, sizeof key, "%u", status);
		if (summary->statuses[status])
			set_count(object, key, summary->statuses[status]);
	}
	return object;
}

static json_t *histogram_json(const struct histogram *histogram)
{
	json_t *object = json_object();

	set_count(object, "count", histogram->count);
	set_count(object, "p50", histogram_percentile(histogram, 50));
	set_count(object, "p90", histogram_percentile(histogram, 90));
	set_count(object, "p99", histogram_percentile(histogram, 99));
	set_count(object, "max", histogram->max);
	return object;
}

json_t *summary_json(const struct summary *summary)
{
	double seconds = (double)summary->elapsed_us / 1e6;
	uint64_t totals[OUTCOMES];

	add_up(summary, totals);
	json_t *object = outcomes_json(totals);

	json_object_set_new(object, "seconds", json_real(seconds));
	json_object_set_new(
		object, "completed_per_second",
		json_real(seconds > 0 ? (double)totals[OUTCOME_COMPLETED] / seconds : 0));
	json_object_set_new(object, "flows", flows_json(summary));
	json_object_set_new(object, "statuses", statuses_json(summary));
	set_count(object, "retransmissions", summary->retransmissions);
	json_object_set_new(object, "latency_us", histogram_json(&summary->latency));
	if (summary->answering) {
		set_count(object, "answered", summary->answered);
		json_object_set_new(object, "invite_delay_us",
				    histogram_json(&summary->invite_delay));
	}
	return object;
}
