#include "tools/lab/load/histogram.h"

#include <sys/param.h>

#include "pcscf/base/util.h"

static size_t bucket_of(uint32_t value)
{
	size_t shift = 0;

	while (value >> shift >= 2 * HISTOGRAM_STEPS)
		shift++;
	return shift * HISTOGRAM_STEPS + (value >> shift);
}

static uint64_t largest_in(size_t bucket)
{
	size_t shift = bucket < HISTOGRAM_STEPS ? 0 : bucket / HISTOGRAM_STEPS - 1;

	return ((uint64_t)(bucket - shift * HISTOGRAM_STEPS + 1) << shift) - 1;
}

void histogram_add(struct histogram *histogram, int64_t value)
{
	uint32_t bounded = (uint32_t)MIN(MAX(value, 0), UINT32_MAX);

	histogram->buckets[bucket_of(bounded)]++;
	histogram->count++;
	histogram->max = MAX(histogram->max, bounded);
}

uint32_t histogram_percentile(const struct histogram *histogram, unsigned percent)
{
	uint64_t rank = (histogram->count * percent + 99) / 100;
	uint64_t seen = 0;

	for (size_t bucket = 0; bucket < ARRAY_SIZE(histogram->buckets); bucket++) {
		seen += histogram->buckets[bucket];
		if (seen >= rank)
			return (uint32_t)MIN(largest_in(bucket), histogram->max);
	}
	return histogram->max;
}
