/* Commands on standard input, one to a line. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include <utlist.h>

#include "pcscf/base/log.h"
#include "pcscf/base/text.h"
#include "tools/lab/pcrf/server.h"

enum {
	MAX_LINE = 1024
};

struct command {
	const char *name;
	/* One that has this is followed by WHO, and run for each of those sessions. */
	void (*for_session)(const struct server *server, const struct session *session,
			    unsigned number);
	void (*run)(struct server *server, unsigned number);
	unsigned max; /* of its number, which is 0 if left out */
};

static void list(const struct server *server UNUSED, const struct session *session,
		 unsigned number UNUSED)
{
	log_write(LEVEL_INFO, "session",
		  (const struct log_field[]){ log_str("session", str_from(session->id)),
					      log_addr("ue", &session->ue),
					      { 0 } });
}

static void abort_session(const struct server *server UNUSED, const struct session *session,
			  unsigned cause)
{
	rx_send_abort(session, (enum rx_abort_cause)cause);
}

static void hand_over(const struct server *server UNUSED, const struct session *session,
		      unsigned number UNUSED)
{
	rx_send_abort(session, RX_PS_TO_CS_HANDOVER);
}

static void lose(const struct server *server UNUSED, const struct session *session,
		 unsigned component)
{
	rx_send_action(session, RX_LOSS_OF_BEARER, component);
}

static void re_auth(const struct server *server UNUSED, const struct session *session,
		    unsigned action)
{
	rx_send_action(session, (enum rx_specific_action)action, 0);
}

static void locate(const struct server *server, const struct session *session,
		   unsigned number UNUSED)
{
	rx_send_location(server, session);
}

static void count(struct server *server, unsigned number UNUSED)
{
	show_totals(server);
}

static void set_delay(struct server *server, unsigned ms)
{
	server->behaviour.delay_ms = ms;
}

static void set_result(struct server *server, unsigned result)
{
	server->behaviour.result = result;
}

static void fall_silent(struct server *server, unsigned number UNUSED)
{
	server->behaviour.silent = true;
}

static void behave(struct server *server, unsigned number UNUSED)
{
	server->behaviour.silent = false;
	server->behaviour.delay_ms = server->behaviour.result = 0;
}

static const struct command commands[] = {
	{ "sessions", .run = count },
	{ "list", .for_session = list },
	{ "abort", .for_session = abort_session, .max = RX_SPONSORING_DISALLOWED },
	{ "handover", .for_session = hand_over },
	{ "lose", .for_session = lose, .max = 255 },
	{ "rar", .for_session = re_auth, .max = 31 },
	{ "locate", .for_session = locate },
	{ "delay", .run = set_delay, .max = 600000 },
	{ "result", .run = set_result, .max = 5999 },
	{ "silent", .run = fall_silent },
	{ "normal", .run = behave },
	{ 0 },
};

/* Returns how many sessions it concerned. */
static int64_t run_for_sessions(struct server *server, const struct command *command,
				const struct prefix *who, unsigned number)
{
	const struct session *session;
	int64_t concerned = 0;

	DL_FOREACH(server->rx.all, session) {
		if (!who || prefix_contains(who, &session->ue)) {
			command->for_session(server, session, number);
			concerned++;
		}
	}
	diameter_flush();
	return concerned;
}

static int execute(struct server *server, struct str name, struct str rest, int64_t *concerned,
		   struct error *err)
{
	const struct command *command = commands;
	struct str who = { 0 }, word;
	struct prefix prefix;
	uint64_t number = 0;

	while (command->name && !str_equal_nocase(name, command->name))
		command++;
	if (!command->name)
		return error_set(err, -EINVAL, "no such command; --help lists them");
	if (command->for_session && (!str_next_item(&rest, ' ', &who) ||
				     (!str_equal(who, "all") && prefix_parse(&prefix, who) != 0)))
		return error_set(err, -EINVAL, "say whose sessions: an address, a prefix or all");
	if (command->max && str_next_item(&rest, ' ', &word) &&
	    str_to_number(word, command->max, &number) != 0)
		return error_set(err, -EINVAL, "%s is no number from 0 to %u", text_shown(word).s,
				 command->max);
	if (str_next_item(&rest, ' ', &word))
		return error_set(err, -EINVAL, "%s is one word too many", text_shown(word).s);

	if (command->run)
		command->run(server, (unsigned)number);
	else
		*concerned = run_for_sessions(
			server, command, str_equal(who, "all") ? NULL : &prefix, (unsigned)number);
	return 0;
}

static void take_line(struct server *server, struct str line)
{
	struct str rest = str_trim(line), name;
	int64_t concerned = -1;
	struct error err;

	if (!str_next_item(&rest, ' ', &name))
		return;
	if (execute(server, name, rest, &concerned, &err) != 0)
		log_warning("bad_command", log_str("line", str_trim(line)),
			    log_text("error", err.text));
	else
		log_write(LEVEL_INFO, "command",
			  (const struct log_field[]){ log_str("line", str_trim(line)),
						      concerned < 0
							      ? log_text("sessions", NULL)
							      : log_number("sessions", concerned),
						      { 0 } });
}

static void on_input(void *arg, int events UNUSED)
{
	struct server *server = arg;
	char bytes[MAX_LINE];
	ssize_t len = read(STDIN_FILENO, bytes, sizeof bytes);

	if (len < 0 && (errno == EINTR || errno == EAGAIN))
		return;
	if (len <= 0) {
		take_line(server, buf_str(&server->line));
		commands_stop(server);
	}
	for (ssize_t i = 0; i < len; i++) {
		if (bytes[i] == '\n') {
			take_line(server, buf_str(&server->line));
			buf_clear(&server->line);
		} else if (server->line.len < MAX_LINE) {
			buf_add_char(&server->line, bytes[i]);
		}
	}
}

void commands_start(struct server *server)
{
	/* In the background of a terminal the read then fails, instead of stopping the process. */
	if (signal(SIGTTIN, SIG_IGN) != SIG_ERR)
		watch_start(&server->input, STDIN_FILENO, WATCH_READ, on_input, server);
}

void commands_stop(struct server *server)
{
	watch_stop(&server->input);
	buf_free(&server->line);
}
