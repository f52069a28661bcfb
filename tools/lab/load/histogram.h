/* Percentiles of any number of durations, in constant memory and to within 1%. */
#pragma once

#include <stdint.h>

enum {
	HISTOGRAM_STEPS = 128, /* buckets for each doubling */
	HISTOGRAM_DOUBLINGS = 26,
};

/* { 0 } is an empty one. */
struct histogram {
	uint64_t count;
	uint32_t max;
	uint64_t buckets[HISTOGRAM_STEPS * HISTOGRAM_DOUBLINGS];
};

/* Values beyond the range of uint32_t count as its nearest end. */
void histogram_add(struct histogram *histogram, int64_t value);
/* Never less than the true percentile; 0 if there are no values. */
uint32_t histogram_percentile(const struct histogram *histogram, unsigned percent);
