/* Passes on what is worth reading of the library's log, and our own remarks. */
#pragma once

#include "diameter/library.h"

/* Before anything else of the library. Until report_running(), errors are kept instead. */
int report_start(diameter_log_handler *handler);
/* The first error that the library logged while starting; empty if there was none. */
struct diameter_error report_first_error(void);
void report_running(void);
/* After this the handler is not called. */
void report_stop(void);

void report(enum diameter_log_level level, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
