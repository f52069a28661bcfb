/*
 * The thread that starts the library, and then keeps it going. The library's threads descend from
 * it, and inherit what it has arranged: descriptors of their own, no signals, and batch scheduling.
 */
#pragma once

#include "diameter/library.h"

typedef int keeper_starter(const struct diameter_config *config);

/* Has the new thread call start(), and returns what that returned. */
int keeper_start(keeper_starter *start, const struct diameter_config *config);
