/* The life of a command: the event loop, until it stops or a signal asks it to. */
#pragma once

#include "tools/lab/common/options.h"

/* Readies the loop, which SIGINT and SIGTERM then stop, runs body and returns its exit status. */
int with_loop(const struct usage *usage, int (*body)(void *arg), void *arg);
