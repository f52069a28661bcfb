/* freeDiameter's header, and what the files of this folder share besides. */
#pragma once

#include <freeDiameter/freeDiameter-host.h>
#include <freeDiameter/libfdcore.h>

#include "diameter/node.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define IGNORED __attribute__((unused))

/*
 * The library cancels its threads when a link drops, also in the middle of our callbacks. Whatever
 * takes a lock or makes a system call there stands between these two.
 */
static inline int cancellation_hold(void)
{
	int before;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
	return before;
}

static inline void cancellation_restore(int before)
{
	pthread_setcancelstate(before, NULL);
}
