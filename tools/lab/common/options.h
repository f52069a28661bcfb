/* A command's options as one table, from which both the parser and --help work. */
#pragma once

#include "pcscf/base/addr.h"
#include "pcscf/base/error.h"

enum {
	EXIT_USAGE = 2,
	WORD_MAX = 200,
	OPTIONS_READ = -1, /* no exit status: the command is to run */
};

struct option_spec;

/* Stores the text's value in the member, or says what the option takes. */
typedef int option_reader(const struct option_spec *spec, const char *text, void *member,
			  struct error *err);

struct option_spec {
	const char *name;
	const char *value; /* as --help shows it; NULL for a flag */
	const char *help;
	option_reader *read;
	size_t offset; /* of the member */
	const char
		*initial; /* the default, as a user would write it; NULL leaves the member zero */
	unsigned min, max;
};

struct usage {
	const char *command;
	const char *operands; /* NULL if it takes none */
	const char *about;
	const struct option_spec *options; /* the last has no name */
};

/* A number whose absence means something. */
struct optional {
	bool given;
	unsigned value;
};

option_reader option_flag;     /* bool */
option_reader option_text;     /* const char * */
option_reader option_word;     /* const char *, of up to WORD_MAX bytes that fit a header */
option_reader option_digits;   /* const char *, of min to max digits */
option_reader option_number;   /* unsigned, from min to max */
option_reader option_optional; /* struct optional, from min to max */
option_reader option_choice;   /* unsigned: the position in the spec's value, "a|b|c" */
option_reader option_address;  /* struct addr, whose default port is min */
option_reader option_hop;      /* const char *: a SIP URI with an IP address */

/* Returns OPTIONS_READ, with the operands from argv[optind] on, or else the exit status. */
int options_read(const struct usage *usage, int argc, char **argv, void *options);

/* Whether the text can stand in a SIP header, between brackets or quotes, and stay one value. */
bool fits_header(const char *text);

/* These print the cause on stderr, and return the exit status. */
int usage_error(const struct usage *usage, const char *format, ...) PRINTF_LIKE(2, 3);
int command_error(const struct usage *usage, const char *format, ...) PRINTF_LIKE(2, 3);
