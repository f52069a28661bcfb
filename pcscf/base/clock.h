/* Deadlines use the monotonic clock. Only times that are stored or shown use the wall clock. */
#pragma once

#include <stdint.h>

int64_t clock_now_us(void);
int64_t clock_now_ms(void);

/* Since the machine started, with the time that it was suspended. */
int64_t clock_boot_ms(void);

/* Since 1970. */
int64_t clock_wall_ms(void);
