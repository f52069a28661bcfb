#include "tools/lab/common/options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/sip/message/name_addr.h"

enum {
	OPTIONS_MAX = 64,
	FIRST_CODE = 256, /* above the characters that getopt_long() returns */
	HELP_COLUMN = 30,
};

int option_flag(const struct option_spec *spec UNUSED, const char *text UNUSED, void *member,
		struct error *err UNUSED)
{
	*(bool *)member = true;
	return 0;
}

int option_text(const struct option_spec *spec UNUSED, const char *text, void *member,
		struct error *err)
{
	if (!*text)
		return error_set(err, -EINVAL, "takes a value that is not empty");
	*(const char **)member = text;
	return 0;
}

bool fits_header(const char *text)
{
	for (const char *c = text; *c; c++)
		if (!isgraph((unsigned char)*c) || strchr("<>\"\\", *c))
			return false;
	return *text != '\0';
}

int option_word(const struct option_spec *spec, const char *text, void *member, struct error *err)
{
	if (strlen(text) > WORD_MAX)
		return error_set(err, -EINVAL, "takes at most %d characters", WORD_MAX);
	if (!fits_header(text))
		return error_set(err, -EINVAL, "takes ASCII without blanks, quotes or <brackets>");
	return option_text(spec, text, member, err);
}

int option_digits(const struct option_spec *spec, const char *text, void *member, struct error *err)
{
	struct str digits = str_of(text);

	if (!str_is_digits(digits) || digits.len < spec->min || digits.len > spec->max)
		return error_set(err, -EINVAL, "takes %u to %u digits", spec->min, spec->max);
	return option_text(spec, text, member, err);
}

int option_number(const struct option_spec *spec, const char *text, void *member, struct error *err)
{
	uint64_t number;

	if (str_to_number(str_of(text), spec->max, &number) || number < spec->min)
		return error_set(err, -EINVAL, "takes a whole number from %u to %u", spec->min,
				 spec->max);
	*(unsigned *)member = (unsigned)number;
	return 0;
}

int option_optional(const struct option_spec *spec, const char *text, void *member,
		    struct error *err)
{
	struct optional *optional = member;

	optional->given = true;
	return option_number(spec, text, &optional->value, err);
}

int option_choice(const struct option_spec *spec, const char *text, void *member, struct error *err)
{
	struct str rest = str_of(spec->value);

	for (unsigned position = 0; rest.len; position++) {
		if (str_equal_nocase(str_cut(&rest, '|'), text)) {
			*(unsigned *)member = position;
			return 0;
		}
	}
	return error_set(err, -EINVAL, "takes one of %s", spec->value);
}

int option_address(const struct option_spec *spec, const char *text, void *member,
		   struct error *err)
{
	if (addr_parse(member, str_of(text), (uint16_t)spec->min))
		return error_set(err, -EINVAL,
				 "takes an IP address, such as 127.0.0.1:5060 or [::1]:5060");
	return 0;
}

int option_hop(const struct option_spec *spec, const char *text, void *member, struct error *err)
{
	enum transport transport;
	struct addr address;

	if (uri_address(str_of(text), &address, &transport))
		return error_set(err, -EINVAL,
				 "takes a SIP URI with an IP address, such as sip:127.0.0.1:5070");
	return option_word(spec, text, member, err);
}

PRINTF_LIKE(2, 0)
static void complain(const struct usage *usage, const char *format, va_list args)
{
	fprintf(stderr, "pcscf-lab %s: ", usage->command);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
}

int usage_error(const struct usage *usage, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(usage, format, args);
	va_end(args);
	fprintf(stderr, "Try 'pcscf-lab %s --help'.\n", usage->command);
	return EXIT_USAGE;
}

int command_error(const struct usage *usage, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(usage, format, args);
	va_end(args);
	return EXIT_FAILURE;
}

static void print_option(const struct option_spec *spec)
{
	int width = printf("  --%s %s", spec->name, spec->value ? spec->value : "");

	if (width >= HELP_COLUMN) {
		putchar('\n');
		width = 0;
	}
	printf("%*s%s", HELP_COLUMN - width, "", spec->help);
	if (spec->initial)
		printf(" (%s)", spec->initial);
	putchar('\n');
}

static int print_help(const struct usage *usage)
{
	printf("Usage: pcscf-lab %s [OPTION...]%s%s\n\n%s\nOptions (defaults):\n", usage->command,
	       usage->operands ? " " : "", usage->operands ? usage->operands : "", usage->about);
	for (const struct option_spec *spec = usage->options; spec->name; spec++)
		print_option(spec);
	print_option(&(struct option_spec){ .name = "help", .help = "show this text" });
	print_option(&(struct option_spec){ .name = "version", .help = "show the version" });
	return EXIT_SUCCESS;
}

static int store(const struct usage *usage, const struct option_spec *spec, const char *text,
		 void *options)
{
	struct error err;

	if (spec->read(spec, text, (char *)options + spec->offset, &err))
		return usage_error(usage, "--%s %s", spec->name, err.text);
	return OPTIONS_READ;
}

static int act_on(const struct usage *usage, int code, char **argv, void *options)
{
	switch (code) {
	case 'h':
		return print_help(usage);
	case 'V':
		puts("pcscf-lab " PCSCF_VERSION);
		return EXIT_SUCCESS;
	case ':':
		return usage_error(usage, "%s needs a value", argv[optind - 1]);
	case '?':
		if (optopt >= FIRST_CODE)
			return usage_error(usage, "--%s takes no value",
					   usage->options[optopt - FIRST_CODE].name);
		if (optopt)
			return usage_error(usage, "unknown option -%c", optopt);
		return usage_error(usage, "unknown or ambiguous option %s", argv[optind - 1]);
	default:
		return store(usage, &usage->options[code - FIRST_CODE], optarg, options);
	}
}

int options_read(const struct usage *usage, int argc, char **argv, void *options)
{
	struct option known[OPTIONS_MAX + 3] = { { "help", no_argument, NULL, 'h' },
						 { "version", no_argument, NULL, 'V' } };
	int status = OPTIONS_READ;
	int code;

	for (int i = 0; i < OPTIONS_MAX && usage->options[i].name; i++) {
		const struct option_spec *spec = &usage->options[i];

		known[i + 2] =
			(struct option){ spec->name, spec->value ? required_argument : no_argument,
					 NULL, FIRST_CODE + i };
		if (spec->initial && status == OPTIONS_READ)
			status = store(usage, spec, spec->initial, options);
	}
	while (status == OPTIONS_READ && (code = getopt_long(argc, argv, ":hV", known, NULL)) != -1)
		status = act_on(usage, code, argv, options);
	if (status == OPTIONS_READ && !usage->operands && optind < argc)
		return usage_error(usage, "unexpected argument '%s'", argv[optind]);
	return status;
}
