/*
 * One key=value line on stderr for each event, from any thread:
 *
 *	log_info("registration", log_text("call_id", id), log_number("status", 200));
 *
 * Values are quoted and escaped as needed, so text from the network can go in as it is. A field
 * whose text is NULL or empty is left out.
 */
#pragma once

#include "pcscf/base/addr.h"

enum log_level {
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO,
	LEVEL_DEBUG
};

struct log_field {
	const char *key;
	enum {
		LOG_FIELD_TEXT,
		LOG_FIELD_IDENTITY,
		LOG_FIELD_NUMBER,
		LOG_FIELD_ADDR
	} type;
	union {
		struct str text;
		int64_t number;
		const struct addr *addr;
	};
};

struct log_field log_text(const char *key, const char *text);
struct log_field log_str(const char *key, struct str text);
struct log_field log_number(const char *key, int64_t number);
struct log_field log_addr(const char *key, const struct addr *addr);
/* Text that may hold an IMSI, MSISDN or IMEI: long runs of digits are masked, unless shown. */
struct log_field log_identity(const char *key, const char *text);

#define log_error(...) log_event(LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_event(LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_event(LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_event(LEVEL_DEBUG, __VA_ARGS__)

/* The fields, of which there is at least one, are evaluated only if the line is wanted. */
#define log_event(level, event, ...)                                                         \
	(log_wants(level)                                                                    \
		 ? log_write(level, event, (const struct log_field[]){ __VA_ARGS__, { 0 } }) \
		 : (void)0)

bool log_wants(enum log_level level);
/* The fields end with one that has no key. */
void log_write(enum log_level level, const char *event, const struct log_field *fields);

void log_configure(enum log_level level, bool show_identities);

/*
 * Starts a thread that writes the log from now on, so that a blocked stderr cannot block the loop.
 * The thread counts and drops lines that do not fit its buffer.
 */
int log_start(void);
/* Writes what is waiting, giving up after a short while. */
void log_stop(void);
uint64_t log_dropped(void);
