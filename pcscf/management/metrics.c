#include "pcscf/management/metrics.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const struct bucket {
	int64_t microseconds;
	const char *seconds;
} buckets[] = {
	{ 100, "0.0001" },  { 250, "0.00025" },    { 500, "0.0005" },  { 1000, "0.001" },
	{ 2500, "0.0025" }, { 5000, "0.005" },     { 10000, "0.01" },  { 25000, "0.025" },
	{ 50000, "0.05" },  { 100000, "0.1" },     { 250000, "0.25" }, { 500000, "0.5" },
	{ 1000000, "1" },   { 2500000, "2.5" },    { 5000000, "5" },   { 10000000, "10" },
	{ 30000000, "30" }, { INT64_MAX, "+Inf" },
};

struct metric_series {
	struct metric_series *next;
	int64_t value; /* of a histogram, the sum in microseconds */
	uint64_t counts[ARRAY_SIZE(buckets)];
	char *labels[METRIC_MAX_LABELS];
};

static struct metric *registered;

static size_t label_count(const struct metric *metric)
{
	size_t count = 0;

	while (count < METRIC_MAX_LABELS && metric->labels[count])
		count++;
	return count;
}

static const char *label_at(const char *const *labels, size_t i)
{
	return labels && labels[i] ? labels[i] : "";
}

static void series_free(struct metric_series *series)
{
	for (size_t i = 0; i < METRIC_MAX_LABELS; i++)
		free(series->labels[i]);
	free(series);
}

static struct metric_series *series_new(const char *const *labels, size_t count)
{
	struct metric_series *series = calloc(1, sizeof *series);

	for (size_t i = 0; series && i < count; i++) {
		series->labels[i] = strdup(label_at(labels, i));
		if (!series->labels[i]) {
			series_free(series);
			return NULL;
		}
	}
	return series;
}

static bool series_has(const struct metric_series *series, const char *const *labels, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (strcmp(series->labels[i], label_at(labels, i)) != 0)
			return false;
	return true;
}

/* Series are few and the busy ones stay at the front, so a list beats hashing the labels. */
static struct metric_series *series_of(struct metric *metric, const char *const *labels)
{
	size_t count = label_count(metric);
	struct metric_series **link = &metric->series;
	struct metric_series *series;

	while (*link && !series_has(*link, labels, count))
		link = &(*link)->next;
	series = *link ? *link : series_new(labels, count);
	if (!series)
		return NULL;
	*link = series->next;
	series->next = metric->series;
	metric->series = series;
	return series;
}

static void drop_series(struct metric *metric)
{
	while (metric->series) {
		struct metric_series *next = metric->series->next;

		series_free(metric->series);
		metric->series = next;
	}
}

static struct metric **link_to(const struct metric *metric)
{
	struct metric **link = &registered;

	while (*link && *link != metric)
		link = &(*link)->next;
	return link;
}

void metric_register(struct metric *metric)
{
	*link_to(metric) = metric;
	/* Without a first sample of 0, Prometheus would miss the first increase. */
	if (label_count(metric) == 0)
		series_of(metric, NULL);
}

void metric_unregister(struct metric *metric)
{
	struct metric **link = link_to(metric);

	if (*link)
		*link = metric->next;
	metric->next = NULL;
	drop_series(metric);
}

void metrics_free(void)
{
	while (registered)
		metric_unregister(registered);
}

void metric_add(struct metric *metric, const char *const *labels, int64_t amount)
{
	struct metric_series *series = series_of(metric, labels);

	if (series)
		series->value += amount;
}

void metric_set(struct metric *metric, const char *const *labels, int64_t value)
{
	struct metric_series *series = series_of(metric, labels);

	if (series)
		series->value = value;
}

void metric_observe_us(struct metric *metric, const char *const *labels, int64_t microseconds)
{
	struct metric_series *series = series_of(metric, labels);
	size_t i = 0;

	if (!series)
		return;
	while (microseconds > buckets[i].microseconds)
		i++;
	series->counts[i]++;
	series->value += microseconds > 0 ? microseconds : 0;
}

/* What is being printed. */
struct page {
	struct buf *out;
	const char *program;
	const struct metric *metric;
	const struct metric_series *series;
};

static void print_escaped(struct buf *out, const char *text, const char *special)
{
	for (; *text; text++) {
		if (strchr(special, *text))
			buf_add_char(out, '\\');
		if (*text == '\n')
			buf_add_char(out, 'n');
		else
			buf_add_char(out, *text);
	}
}

static void print_label(struct buf *out, bool first, const char *name, const char *value)
{
	buf_printf(out, "%c%s=\"", first ? '{' : ',', name);
	print_escaped(out, value, "\\\"\n");
	buf_add_char(out, '"');
}

/* A sample's line, up to its value. */
static void print_name(const struct page *page, const char *suffix, const char *bound)
{
	size_t count = label_count(page->metric);

	buf_printf(page->out, "%s_%s%s", page->program, page->metric->name, suffix);
	for (size_t i = 0; i < count; i++)
		print_label(page->out, i == 0, page->metric->labels[i], page->series->labels[i]);
	if (bound)
		print_label(page->out, count == 0, "le", bound);
	buf_add_text(page->out, count || bound ? "} " : " ");
}

static void print_histogram(const struct page *page)
{
	int64_t sum = page->series->value;
	uint64_t count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(buckets); i++) {
		count += page->series->counts[i];
		print_name(page, "_bucket", buckets[i].seconds);
		buf_printf(page->out, "%" PRIu64 "\n", count);
	}
	print_name(page, "_sum", NULL);
	buf_printf(page->out, "%" PRId64 ".%06" PRId64 "\n", sum / 1000000, sum % 1000000);
	print_name(page, "_count", NULL);
	buf_printf(page->out, "%" PRIu64 "\n", count);
}

static void print_metric(struct buf *out, const char *program, const struct metric *metric)
{
	static const char *const types[] = { "counter", "gauge", "histogram" };
	struct page page = { out, program, metric, metric->series };

	buf_printf(out, "# HELP %s_%s ", program, metric->name);
	print_escaped(out, metric->help, "\\\n");
	buf_printf(out, "\n# TYPE %s_%s %s\n", program, metric->name, types[metric->type]);
	for (; page.series; page.series = page.series->next) {
		if (metric->type == METRIC_HISTOGRAM) {
			print_histogram(&page);
			continue;
		}
		print_name(&page, "", NULL);
		buf_printf(out, "%" PRId64 "\n", page.series->value);
	}
}

void metrics_print(struct buf *out, const char *program)
{
	for (struct metric *metric = registered; metric; metric = metric->next) {
		if (metric->collect) {
			drop_series(metric);
			metric->collect(metric->arg, metric);
		}
		if (metric->series)
			print_metric(out, program, metric);
	}
}
