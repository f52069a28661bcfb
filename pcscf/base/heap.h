/*
 * Speeds up a start that loads hundreds of megabytes, and would spend most of its time in page
 * faults.
 */
#pragma once

/*
 * Makes the heap grow in large steps, on huge pages if the kernel has them. Call it repeatedly
 * while loading, and call heap_growth_over() afterwards.
 */
void heap_expect_growth(void);
void heap_growth_over(void);
