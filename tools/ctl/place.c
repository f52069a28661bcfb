#include "tools/ctl/place.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/management/settings.h"

/* Two keys and no more, so that a mistake elsewhere in the file does not hide the daemon. */
static const struct setting path_key[] = {
	{ "path", &setting_path, .offset = offsetof(struct admin_settings, database.path) },
	{ 0 },
};

static const struct settings_section sections[] = {
	{ "database", .parts = { { path_key, 0 } } },
	{ "control", .parts = { { control_keys, 0 } } },
	{ 0 },
};

static const struct settings_schema schema = { sections, sizeof(struct admin_settings),
					       .partial = true };

int place_find(struct place *place, const char *file, const char *socket, const char *database,
	       struct error *err)
{
	struct admin_settings admin = { 0 };
	struct settings *settings = NULL;
	bool failed;

	if (!file && !socket && !database)
		file = PCSCF_CONFDIR "/pcscf.conf";
	if (file && settings_load(&settings, &admin, &schema, file, err))
		return -EINVAL;
	if (socket)
		admin.control_socket = socket;
	if (database)
		admin.database.path = database;

	place->socket = admin_socket_path(&admin, file);
	place->database = admin.database.path ? strdup(admin.database.path) : NULL;
	failed = !place->socket || (admin.database.path && !place->database);
	settings_free(settings);
	return failed ? error_set(err, -ENOMEM, "out of memory") : 0;
}

void place_free(struct place *place)
{
	free(place->socket);
	free(place->database);
}
