#include "pcscf/management/alarm.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"

static struct alarm *standing;

/* The link that points to the alarm, or else the list's end. */
static struct alarm **find(const char *name)
{
	struct alarm **link = &standing;

	while (*link && strncmp((*link)->name, name, sizeof standing->name - 1) != 0)
		link = &(*link)->next;
	return link;
}

void alarm_raise(const char *name, const char *format, ...)
{
	struct alarm **link = find(name);
	char text[sizeof standing->text];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof text, format, args);
	va_end(args);

	if (!*link) {
		log_error("alarm_raised", log_text("alarm", name), log_text("text", text));
		*link = calloc(1, sizeof **link);
		if (!*link)
			return;
		str_copy((*link)->name, sizeof standing->name, str_of(name));
		(*link)->since = clock_wall_ms() / 1000;
	}
	str_copy((*link)->text, sizeof standing->text, str_of(text));
}

void alarm_clear(const char *name)
{
	struct alarm **link = find(name);
	struct alarm *alarm = *link;

	if (!alarm)
		return;
	log_warning("alarm_cleared", log_text("alarm", name));
	*link = alarm->next;
	free(alarm);
}

const struct alarm *alarms(void)
{
	return standing;
}

void alarms_free(void)
{
	while (standing) {
		struct alarm *next = standing->next;

		free(standing);
		standing = next;
	}
}
