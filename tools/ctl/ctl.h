/* pcscfctl's commands, and what they are given. */
#pragma once

#include "tools/ctl/filter.h"
#include "tools/ctl/place.h"
#include "tools/ctl/sheet.h"

enum ctl_status {
	CTL_OK,
	CTL_FAILED, /* also: degraded, or nothing found */
	CTL_MISUSED,
	CTL_NOT_RUNNING
};

struct ctl {
	struct place place;
	enum format format;
	struct filter filter;
	const char *argument;
};

/* Tells the user on stderr, and returns status. */
enum ctl_status complain(enum ctl_status status, const char *format, ...) PRINTF_LIKE(2, 3);

enum ctl_status list_registrations(const struct ctl *ctl);
enum ctl_status list_calls(const struct ctl *ctl);
enum ctl_status list_attempts(const struct ctl *ctl);
enum ctl_status explain_attempts(const struct ctl *ctl);
enum ctl_status show_status(const struct ctl *ctl);
enum ctl_status reload_settings(const struct ctl *ctl);
enum ctl_status probe_address(const struct ctl *ctl);
enum ctl_status remove_bindings(const struct ctl *ctl);
