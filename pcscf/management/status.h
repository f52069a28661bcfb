/* The reply to "status": the daemon's name, version and alarms, and a section from each module. */
#pragma once

#include <jansson.h>

/*
 * Returns a new reference: an object of plain values, which pcscfctl prints as lines, or an array
 * of such objects, which it prints as a table.
 */
typedef json_t *status_reporter(void *arg);

/* Registering a name again replaces its reporter; a NULL reporter takes the section away. */
void status_register(const char *section, status_reporter *reporter, void *arg);

/* Registers the command, and the metrics that every daemon has. */
void status_start(const char *program);
json_t *status_report(void);
