#include "pcscf/management/settings.h"

#include <stdio.h>
#include <string.h>

#define ADMIN(field) offsetof(struct admin_settings, field)
#define DATABASE(field) offsetof(struct database_settings, field)

/* Each in the order of its enum. */
static const char *const levels[] = { "error", "warning", "info", "debug", NULL };
static const char *const identities[] = { "masked", "shown", NULL };
static const char *const durabilities[] = { "full", "relaxed", NULL };

const struct setting log_keys[] = {
	{ "level", &setting_word, ADMIN(log_level), .preset = "info", .words = levels },
	{ "identities", &setting_word, ADMIN(identities), .preset = "masked", .words = identities },
	{ 0 },
};

const struct setting metrics_keys[] = {
	{ "listen", &setting_addr, ADMIN(metrics), .off = true, .restart = true },
	{ 0 },
};

const struct setting control_keys[] = {
	{ "socket", &setting_path, ADMIN(control_socket), .restart = true },
	{ 0 },
};

const struct setting database_keys[] = {
	{ "path", &setting_path, DATABASE(path), .required = true, .restart = true },
	{ "durability", &setting_word, DATABASE(durability), .preset = "full",
	  .words = durabilities, .restart = true },
	{ "attempts_days", &setting_number, DATABASE(attempts_days), .preset = "30", .min = 1,
	  .max = 36500 },
	{ "max_attempts", &setting_number, DATABASE(max_attempts), .preset = "1000000",
	  .off = true },
	{ 0 },
};

char *admin_socket_path(const struct admin_settings *admin, const char *settings_file)
{
	const char *neighbour = admin->database.path ? admin->database.path : settings_file;
	char *path;

	if (admin->control_socket)
		return strdup(admin->control_socket);
	return asprintf(&path, "%s.sock", neighbour) < 0 ? NULL : path;
}
