/* pcscf-lab load: its command line, and the pace at which scenarios start. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "tools/lab/common/console.h"
#include "tools/lab/common/serve.h"
#include "tools/lab/load/answerer.h"
#include "tools/lab/load/caller.h"
#include "tools/lab/load/load.h"

enum {
	TICK_MS = 1,
	BURST = 64, /* starts between two looks at the sockets */
	IN_FLIGHT_UNPACED = 64,
	IN_FLIGHT_PACED = 100000,
	DAY_S = 86400,
};

enum work {
	WORK_REGISTER,
	WORK_CALL,
	WORK_MIX,
	WORK_ANSWER
};

struct load {
	unsigned work;
	struct caller_config config;
	unsigned count;
	unsigned duration_s;
	unsigned rate;
	unsigned in_flight;
	unsigned seed;
	struct addr answer;
	const char *accepted_path;

	FILE *accepted;
	struct caller *caller;
	struct answerer *answerer;
	struct timer timer;
	uint64_t started;
	int64_t began_us;
	struct error failure; /* what broke the run off */
	struct summary summary;
};

static int read_ipv4(const struct option_spec *spec, const char *text, void *member,
		     struct error *err)
{
	const struct addr *address = member;

	if (option_address(spec, text, member, err) || address->family != AF_INET)
		return error_set(err, -EINVAL, "takes an IPv4 address, such as 127.0.0.1:5060");
	return 0;
}

static int read_sources(const struct option_spec *spec UNUSED, const char *text, void *member,
			struct error *err)
{
	struct prefix *prefix = member;

	if (prefix_parse(prefix, str_of(text)) || prefix->addr.family != AF_INET)
		return error_set(err, -EINVAL, "takes an IPv4 prefix, such as 127.64.0.0/10");
	*prefix = prefix_of(&prefix->addr, prefix->bits);
	return 0;
}

#define AT(member) offsetof(struct load, member)

static const struct option_spec options[] = {
	{ "pcscf", "ADDRESS", "where to send", read_ipv4, AT(config.pcscf), "127.0.0.1:5060", 5060,
	  0 },
	{ "sources", "PREFIX", "the phones' addresses", read_sources, AT(config.phones.sources),
	  "127.64.0.0/10", 0, 0 },
	{ "first", "N", "the first phone's offset in the prefix", option_number,
	  AT(config.phones.first), "1", 0, UINT_MAX },
	{ "ues", "N", "how many phones take turns (all)", option_number, AT(config.phones.count),
	  NULL, 1, UINT_MAX },
	{ "step", "N", "how far on each next phone is, wrapping round", option_number,
	  AT(config.phones.step), "1", 1, UINT_MAX },
	{ "imsi", "DIGITS", "the IMSI at offset 0", option_digits, AT(config.phones.first_imsi),
	  "001010100000000", 6, 15 },
	{ "imei", "DIGITS", "the IMEI or IMEISV at offset 0", option_digits,
	  AT(config.phones.first_imei), "00123400000000", 14, 16 },
	{ "count", "N", "start this many flows", option_number, AT(count), NULL, 1, UINT_MAX },
	{ "duration", "SECONDS", "start flows for this long", option_number, AT(duration_s), NULL,
	  1, DAY_S },
	{ "rate", "N", "flows a second (as fast as they end)", option_number, AT(rate), NULL, 1,
	  10000000 },
	{ "in-flight", "N", "the most flows at a time (64; 100000 with --rate)", option_number,
	  AT(in_flight), NULL, 1, 10000000 },
	{ "hold", "MS", "the length of a call", option_number, AT(config.hold_ms), "0", 0,
	  DAY_S * 1000 },
	{ "expires", "SECONDS", "the registration time to ask for", option_number,
	  AT(config.expires_s), "3600", 1, UINT_MAX },
	{ "timeout", "MS", "the longest wait for a final response", option_number,
	  AT(config.timeout_ms), "8000", 1, DAY_S * 1000 },
	{ "seed", "N", "fixes the order of flows in a mix", option_number, AT(seed), "1", 0,
	  UINT_MAX },
	{ "answer", "ADDRESS", "answer calls there, over UDP", read_ipv4, AT(answer), NULL, 5080,
	  0 },
	{ "accepted", "FILE", "write \"ADDRESS IMSI\" for each 200 to a REGISTER", option_text,
	  AT(accepted_path), NULL, 0, 0 },
	{ 0 },
};

static const struct usage usage = {
	.command = "load",
	.operands = "register|call|mix|answer",
	.about = "Plays many phones, each from its own address, until --count or --duration is\n"
		 "reached, and prints a summary in JSON. Exits with 1 if a flow did not complete.\n"
		 "\n"
		 "  register   emergency registrations\n"
		 "  call       anonymous emergency calls\n"
		 "  mix        those, and refreshes, deregistrations, cancelled and refused ones\n"
		 "  answer     only the answering side\n",
	.options = options,
};

static enum scenario next_scenario(struct load *load)
{
	static const unsigned percent[SCENARIOS] = {
		[SCENARIO_REGISTER] = 25, [SCENARIO_REFRESH] = 10, [SCENARIO_DEREGISTER] = 10,
		[SCENARIO_CALL] = 35,     [SCENARIO_CANCEL] = 10,  [SCENARIO_MISMATCH] = 5,
		[SCENARIO_REJECTED] = 5,
	};
	enum scenario scenario = 0;

	if (load->work != WORK_MIX)
		return load->work == WORK_CALL ? SCENARIO_CALL : SCENARIO_REGISTER;
	for (unsigned draw = (unsigned)rand_r(&load->seed) % 100; draw >= percent[scenario];)
		draw -= percent[scenario++];
	return scenario;
}

static bool all_started(const struct load *load, int64_t elapsed_us)
{
	return (load->count && load->started >= load->count) ||
	       (load->duration_s && elapsed_us >= load->duration_s * INT64_C(1000000));
}

static bool may_start(const struct load *load, int64_t elapsed_us)
{
	bool due = !load->rate || load->started * 1000000 <= (uint64_t)elapsed_us * load->rate;

	return due && !all_started(load, elapsed_us) &&
	       caller_in_flight(load->caller) < load->in_flight;
}

static void on_tick(void *arg)
{
	struct load *load = arg;
	int64_t elapsed_us = clock_now_us() - load->began_us;
	unsigned burst = 0;

	for (; burst < BURST && may_start(load, elapsed_us); burst++) {
		if (caller_start(load->caller, next_scenario(load), load->started++,
				 &load->failure)) {
			loop_stop();
			return;
		}
	}
	if (all_started(load, elapsed_us) && !caller_in_flight(load->caller))
		loop_stop();
	else if (burst == BURST || load->rate)
		timer_start(&load->timer, burst == BURST ? 0 : TICK_MS, on_tick, load);
}

static void on_ended(void *arg)
{
	struct load *load = arg;

	if (!timer_running(&load->timer))
		timer_start(&load->timer, 0, on_tick, load);
}

static void on_accepted(void *arg, const struct addr *address, const char *imsi)
{
	struct load *load = arg;

	if (load->accepted &&
	    fprintf(load->accepted, "%s %s\n", addr_ip_text(address).s, imsi) < 0) {
		error_set(&load->failure, -errno, "%s: %s", load->accepted_path, strerror(errno));
		loop_stop();
	}
}

static void on_time_up(void *arg UNUSED)
{
	loop_stop();
}

static int begin(struct load *load, struct error *err)
{
	if (load->accepted_path) {
		load->accepted = fopen(load->accepted_path, "we");
		if (!load->accepted)
			return error_set(err, -EIO, "%s: %s", load->accepted_path, strerror(errno));
		setvbuf(load->accepted, NULL, _IOLBF, 0);
	}
	if (load->answer.family) {
		load->answerer = answerer_new(&load->answer, &load->summary, err);
		if (!load->answerer)
			return -EIO;
	}
	if (load->work == WORK_ANSWER) {
		timer_start(&load->timer, load->duration_s * INT64_C(1000), on_time_up, NULL);
		log_info("ready", log_text("role", "load"), log_addr("listen", &load->answer));
		return 0;
	}
	load->config.accepted = on_accepted;
	load->config.ended = on_ended;
	load->config.arg = load;
	load->caller = caller_new(&load->config, &load->summary, err);
	timer_start(&load->timer, 0, on_tick, load);
	return load->caller ? 0 : -EIO;
}

static int run(void *arg)
{
	struct load *load = arg;
	bool begun = begin(load, &load->failure) == 0;

	load->began_us = clock_now_us();
	if (begun)
		loop_run();
	load->summary.elapsed_us = clock_now_us() - load->began_us;

	timer_stop(&load->timer);
	caller_free(load->caller);
	answerer_free(load->answerer);
	if (load->accepted)
		fclose(load->accepted);
	if (begun)
		console_json(summary_json(&load->summary));
	if (load->failure.text[0])
		return command_error(&usage, "%s", load->failure.text);
	return summary_all_completed(&load->summary) ? EXIT_SUCCESS : EXIT_FAILURE;
}

int lab_load_main(int argc, char **argv)
{
	static struct load load;
	const struct option_spec work = { .value = usage.operands };
	struct error err;
	int status = options_read(&usage, argc, argv, &load);

	if (status != OPTIONS_READ)
		return status;
	if (argc - optind != 1 || option_choice(&work, argv[optind], &load.work, &err))
		return usage_error(&usage, "name one of %s", usage.operands);
	if (load.work == WORK_ANSWER && (!load.answer.family || !load.duration_s))
		return usage_error(&usage, "answer needs --answer and --duration");
	if (!load.count && !load.duration_s)
		return usage_error(&usage, "a run needs an end: give --count or --duration");
	if (phones_prepare(&load.config.phones, &err))
		return usage_error(&usage, "%s", err.text);
	if (!load.in_flight)
		load.in_flight = load.rate ? IN_FLIGHT_PACED : IN_FLIGHT_UNPACED;
	return with_loop(&usage, run, &load);
}
