/*
 * Counters, gauges and histograms for Prometheus. For the loop's thread only.
 *
 *	static struct metric attempts = {
 *		"attempts_total", "Attempts, by reason.", METRIC_COUNTER,
 *		.labels = { "method", "reason" },
 *	};
 *
 *	metric_register(&attempts);
 *	metric_add(&attempts, LABELS("INVITE", reason), 1);
 *
 * Each set of label values makes a series that stays, so none may be text from the network.
 */
#pragma once

#include <stdint.h>

#include "pcscf/base/buf.h"

enum {
	METRIC_MAX_LABELS = 4
};

/* One value for each of the metric's labels. For a metric that has none, pass NULL instead. */
#define LABELS(...) ((const char *const[METRIC_MAX_LABELS]){ __VA_ARGS__ })

struct metric {
	const char *name; /* the program's name and _ are put before it */
	const char *help;
	enum metric_type {
		METRIC_COUNTER, /* its name ends in _total */
		METRIC_GAUGE,
		METRIC_HISTOGRAM /* of durations; its name ends in _seconds */
	} type;
	const char *labels[METRIC_MAX_LABELS];
	/* Optional. Before each scrape the series are dropped, and this calls metric_set(). */
	void (*collect)(void *arg, struct metric *metric);
	void *arg;

	/* Private. */
	struct metric_series *series;
	struct metric *next;
};

/* Unregister a metric before freeing it. A static one may stay registered. */
void metric_register(struct metric *metric);
void metric_unregister(struct metric *metric);

void metric_add(struct metric *metric, const char *const *labels, int64_t amount);
void metric_set(struct metric *metric, const char *const *labels, int64_t value);
void metric_observe_us(struct metric *metric, const char *const *labels, int64_t microseconds);

/* Prometheus' text format. */
void metrics_print(struct buf *out, const char *program);
/* Unregisters them all. */
void metrics_free(void);
