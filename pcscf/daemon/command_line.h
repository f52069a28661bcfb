/* What a daemon is asked to do by its arguments. */
#pragma once

#include <limits.h>

#include "pcscf/daemon/daemon.h"

struct command_line {
	enum command_action {
		ACTION_SERVE,
		ACTION_CHECK,
		ACTION_RUN_ONCE, /* one of the program's own options was given */
		ACTION_DONE,     /* the help or the version has been printed */
		ACTION_MISUSED   /* the arguments are wrong, and the error has been printed */
	} action;
	char file[PATH_MAX];
};

void command_line_read(struct command_line *line, const struct daemon_program *program, int argc,
		       char **argv);
