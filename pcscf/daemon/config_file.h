/*
 * A daemon's settings file, and its reloading. The file is read on a thread, because that can take
 * seconds; the loop then puts it in force.
 */
#pragma once

#include "pcscf/daemon/daemon.h"

struct config_file;

int config_file_read(struct config_file **file, const struct daemon_program *program,
		     const char *path, struct error *err);
void config_file_free(struct config_file *file);
/* For --check. False if one of the remarks is a fault. */
bool config_file_print_remarks(const struct config_file *file);

/* These return the settings as they were read at the start, whatever was reloaded since. */
const void *config_file_config(const struct config_file *file);
const struct admin_settings *config_file_admin(const struct config_file *file);

/* Configures the log, and reloads on SIGHUP and on the command "reload" until it is stopped. */
int config_file_start(struct config_file *file);
void config_file_stop(struct config_file *file);
