#include "pcscf/daemon/command_line.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/base/text.h"

enum {
	MAX_OWN_OPTIONS = 16,
	OPTION_CHECK = 256,
	OPTION_OWN, /* the program's own options are numbered from here */
};

static const struct option common_options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "check", no_argument, NULL, OPTION_CHECK },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
};

static int own_option_count(const struct daemon_program *program)
{
	int count = 0;

	while (program->options && program->options[count].name && count < MAX_OWN_OPTIONS)
		count++;
	return count;
}

static void print_help(const struct daemon_program *program)
{
	printf("Usage: %s [-c FILE] [OPTION]...\n%s\n\n", program->name, program->summary);
	printf("  -c, --config FILE       the settings (default: %s/%s.conf)\n", PCSCF_CONFDIR,
	       program->name);
	puts("      --check             check the settings, and exit");
	for (int i = 0; i < own_option_count(program); i++) {
		const struct daemon_option *option = &program->options[i];
		char usage[64];

		snprintf(usage, sizeof usage, "--%s %s", option->name,
			 option->argument ? option->argument : "");
		printf("      %-19s %s\n", usage, option->help);
	}
	puts("  -h, --help              show this help\n"
	     "  -V, --version           show the version\n\n"
	     "It stays in the foreground and logs to stderr. SIGHUP reloads, SIGTERM stops.");
}

static enum command_action misused(const struct daemon_program *program)
{
	fprintf(stderr, "Try '%s --help'.\n", program->name);
	return ACTION_MISUSED;
}

static enum command_action take_option(struct command_line *line,
				       const struct daemon_program *program, int option)
{
	switch (option) {
	case 'c':
		str_copy(line->file, sizeof line->file, str_of(optarg));
		return line->action;
	case OPTION_CHECK:
		return ACTION_CHECK;
	case 'h':
		print_help(program);
		return ACTION_DONE;
	case 'V':
		printf("%s %s\n", program->name, PCSCF_VERSION);
		return ACTION_DONE;
	case '?':
		return misused(program);
	default:
		*program->options[option - OPTION_OWN].value = optarg ? optarg : "";
		return ACTION_RUN_ONCE;
	}
}

void command_line_read(struct command_line *line, const struct daemon_program *program, int argc,
		       char **argv)
{
	struct option options[ARRAY_SIZE(common_options) + MAX_OWN_OPTIONS + 1] = { 0 };
	struct option *own = mempcpy(options, common_options, sizeof common_options);
	int option;

	for (int i = 0; i < own_option_count(program); i++)
		own[i] = (struct option){ program->options[i].name,
					  program->options[i].argument ? required_argument
								       : no_argument,
					  NULL, OPTION_OWN + i };

	line->action = ACTION_SERVE;
	snprintf(line->file, sizeof line->file, "%s/%s.conf", PCSCF_CONFDIR, program->name);
	while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1) {
		line->action = take_option(line, program, option);
		if (line->action == ACTION_DONE || line->action == ACTION_MISUSED)
			return;
	}
	if (optind < argc) {
		fprintf(stderr, "%s: unexpected argument %s; name the settings with -c FILE\n",
			program->name, text_shown(str_of(argv[optind])).s);
		line->action = misused(program);
	}
}
