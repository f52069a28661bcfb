/* What a load run counts, and its form in JSON. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "tools/lab/load/histogram.h"

enum scenario {
	SCENARIO_REGISTER,
	SCENARIO_REFRESH,
	SCENARIO_DEREGISTER,
	SCENARIO_CALL,
	SCENARIO_CANCEL,
	SCENARIO_MISMATCH,
	SCENARIO_REJECTED,
	SCENARIOS
};

enum outcome {
	OUTCOME_COMPLETED,
	OUTCOME_FAILED,
	OUTCOME_TIMED_OUT,
	OUTCOME_UNFINISHED,
	OUTCOMES
};

enum {
	STATUS_LIMIT = 700
};

struct summary {
	uint64_t outcomes[SCENARIOS][OUTCOMES];
	uint64_t statuses[STATUS_LIMIT];
	uint64_t retransmissions;
	int64_t elapsed_us;
	struct histogram latency;

	bool answering;
	uint64_t answered;
	struct histogram invite_delay;
};

bool summary_all_completed(const struct summary *summary);
json_t *summary_json(const struct summary *summary);
