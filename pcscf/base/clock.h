/* Two clocks: deadlines use the monotonic one; only what is stored or shown uses the wall's. */
#pragma once

#include <stdint.h>

int64_t clock_now_us(void);
int64_t clock_now_ms(void);

/* Since 1970. */
int64_t clock_wall_ms(void);
