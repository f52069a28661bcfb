/*
 * The sections that every daemon's file has. In a program's list of sections:
 *
 *	ADMIN_SECTIONS(offsetof(struct config, admin)),
 *	{ "database", .parts = { { database_keys, offsetof(struct config, admin.database) } } },
 */
#pragma once

#include "pcscf/settings/settings.h"

struct database_settings {
	const char *path; /* NULL if the section is optional, and absent */
	enum durability {
		DURABILITY_FULL,
		DURABILITY_RELAXED
	} durability;
	unsigned attempts_days;
	unsigned max_attempts;
};

struct admin_settings {
	int log_level; /* an enum log_level */
	enum identities_in_log {
		IDENTITIES_MASKED,
		IDENTITIES_SHOWN
	} identities;
	struct addr metrics; /* of family 0 if off */
	const char *control_socket;
	struct database_settings database;
};

extern const struct setting log_keys[], metrics_keys[], control_keys[], database_keys[];

// clang-format off
#define ADMIN_SECTIONS(offset)                                 \
	{ "log", .parts = { { log_keys, (offset) } } },         \
	{ "metrics", .parts = { { metrics_keys, (offset) } } }, \
	{ "control", .parts = { { control_keys, (offset) } } }
// clang-format on

/*
 * For free(), or NULL: [control] socket, or else the path of the database, or else that of the
 * settings file, with ".sock" added.
 */
char *admin_socket_path(const struct admin_settings *admin, const char *settings_file);
