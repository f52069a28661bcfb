/* For a start that fills the heap with hundreds of megabytes, where page faults cost the most. */
#pragma once

/* Call it now and then: has the heap grow in large steps, on huge pages if the kernel has them. */
void heap_expect_growth(void);
void heap_growth_over(void);
