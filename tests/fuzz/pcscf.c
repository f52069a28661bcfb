/*
 * The whole P-CSCF, from datagram to verdict and on to the end of the call. An input is a
 * conversation, whose steps each begin with a line of these forms:
 *
 *	@PEER           sends the datagram that follows; a peer is ue, other, ecscf or icscf
 *	@PEER 200       answers the last request that it got, with the fields and body that follow
 *	@PEER BYE       sends that request in its last dialog
 *	@pcrf CODE      sets the PCRF's result from now on; see mock_pcrf.h
 *	@asr CAUSE      has the PCRF abort its last session
 *	@rar ACTION     has it report an event
 *	@wait MS
 *
 * Afterwards all peers fall silent, and time passes until the P-CSCF must hold nothing.
 */
#include <errno.h>
#include <ftw.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/call/call.h"
#include "pcscf/pcscf.h"
#include "pcscf/registration/binding.h"
#include "pcscf/sip/resolver/dns.h"
#include "pcscf/storage/storage.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/mock_pcrf.h"
#include "tests/fuzz/peer.h"
#include "tests/fuzz/sandbox.h"

enum {
	UE,
	OTHER,
	ECSCF,
	ICSCF,
	PEER_COUNT
};

enum {
	MAX_STEPS = 24,
	MAX_LEAPS = 40,
	LEAP_MS = 2 * 3600 * 1000
};

/* Nobody listens at the second E-CSCF's address. */
static const char config_text[] =
	"[sip]\n access = 127.0.0.1:5060\n core = 127.0.0.1:5070\n"
	"[network]\n plmn = 001-01\n"
	"[emergency]\n ecscf = sip:127.0.0.5:5080, sip:127.0.0.5:5081\n"
	" local = 112, 110=sos.police\n roaming = 999\n redirect = 118=sos.fire\n"
	"[core]\n icscf = sip:127.0.0.6:5090\n"
	"[rx]\n identity = pcscf.example.org\n realm = example.org\n"
	"[pcrf pcrf.example.org]\n address = 127.0.0.7:3868\n"
	"[database]\n path = pcscf.db\n durability = relaxed\n max_attempts = 1000\n"
	"[limits]\n overload_ms = off\n tcp_above = off\n"
	"[timers]\n probe_interval_ms = off\n";

static const char *const peer_names[PEER_COUNT] = { "ue", "other", "ecscf", "icscf" };

static char folder[] = P_tmpdir "/pcscf-fuzz-XXXXXX";
static struct settings *settings;
static struct config config;
static struct pcscf *pcscf;
static struct peer peers[PEER_COUNT];
static bool core_has_spoken; /* and so may have vouched for any identity */

static void check_identities(const struct message *request)
{
	struct items items = message_items(request, H_P_ASSERTED_IDENTITY);
	struct str item;

	while (items_next(&items, &item))
		REQUIRE(str_starts_nocase(item, "<tel:+" MOCK_MSISDN ">") ||
			str_starts_nocase(item, "<sip:+" MOCK_MSISDN "@") ||
			str_starts_nocase(item, "<sip:" MOCK_IMSI "@"));
}

/* The principles: identity comes from the network, and there is no open relay. */
static void check(size_t receiver, const struct message *message)
{
	bool initial =
		!message->status && !message->to_tag[0] && message->method != sip_method_cancel;

	if (addr_equal(&message->source.remote, &peers[UE].proxy)) {
		REQUIRE(receiver == UE || receiver == OTHER);
		REQUIRE(!message_has(message, H_P_CHARGING_VECTOR));
		REQUIRE(!message_has(message, H_P_CHARGING_FUNCTION_ADDRESSES));
		REQUIRE(message->status || core_has_spoken);
	} else if (!core_has_spoken) {
		REQUIRE(!message->status && (receiver == ECSCF || receiver == ICSCF));
		check_identities(message);
		if (receiver == ICSCF)
			REQUIRE(message->method == sip_method_register);
		else if (initial)
			REQUIRE(str_starts_nocase(str_of(message->uri), "urn:service:sos"));
	}
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

/* These replace pcscf/sip/resolver/dns.c, to see who causes a look-up. */
struct dns *dns_new(void)
{
	return malloc(1);
}

void dns_free(struct dns *dns)
{
	free(dns);
}

/* Each look-up begins here. */
void dns_read_hosts(UNUSED struct dns *dns, const char *name, struct answer *answer)
{
	static void *cores_names; /* which the P-CSCF refreshes long after */

	/* No name that a UE supplies is resolved. */
	if (!tfind(name, &cores_names, compare_names)) {
		REQUIRE(core_has_spoken);
		tsearch(strdup(name), &cores_names, compare_names);
	}
	*answer = (struct answer){ 0 };
}

void dns_ask(UNUSED struct dns *dns, UNUSED struct dns_query **query,
	     UNUSED const struct dns_question *question, dns_handler *handler, void *arg)
{
	handler(arg, &(struct answer){ .problem = "no such name" });
}

void dns_cancel(UNUSED struct dns_query *query)
{
}

static void stop_waiting(void *stored)
{
	*(bool *)stored = true;
	loop_stop();
}

/* A 200 to REGISTER waits for the database's thread. */
static void await_storage(void)
{
	struct storage_wait wait = { 0 };
	bool stored = false;

	storage_wait(pcscf->storage, &wait, db_flush(storage_db(pcscf->storage)), stop_waiting,
		     &stored);
	while (!stored)
		loop_run();
}

static void settle(int64_t ms)
{
	sandbox_advance(ms);
	for (size_t i = 0; i < PEER_COUNT; i++) {
		for (struct message *message; (message = peer_receive(&peers[i]));) {
			check(i, message);
			message_free(message);
		}
	}
}

static size_t count_bindings(void)
{
	return bindings_count(pcscf->bindings, USER_LOCAL_EMERGENCY) +
	       bindings_count(pcscf->bindings, USER_EMERGENCY) +
	       bindings_count(pcscf->bindings, USER_NORMAL);
}

static void speak(size_t who, struct str argument, struct str rest)
{
	core_has_spoken |= who == ECSCF || who == ICSCF;
	if (!argument.len)
		peer_send(&peers[who], rest);
	else if (str_is_digits(argument))
		peer_respond(&peers[who], argument, rest);
	else
		peer_continue(&peers[who], argument, rest);
}

static void take_step(struct str step)
{
	struct str argument = str_cut(&step, '\n');
	struct str actor = str_cut(&argument, ' ');
	size_t bindings = count_bindings();
	uint64_t number = 0;

	str_to_number(argument, LEAP_MS, &number);
	for (size_t i = 0; i < PEER_COUNT; i++)
		if (str_equal(actor, peer_names[i]))
			speak(i, argument, step);
	if (str_equal(actor, "pcrf"))
		mock_pcrf_answer_with((uint32_t)number);
	else if (str_equal(actor, "asr") || str_equal(actor, "rar"))
		mock_pcrf_request(actor.p[0] == 'a' ? RX_ABORT_SESSION : RX_RE_AUTH,
				  (uint32_t)number);
	settle(str_equal(actor, "wait") ? (int64_t)number : 0);
	if (count_bindings() != bindings) {
		await_storage();
		settle(0);
	}
}

static bool is_idle(void)
{
	return !calls_count(&pcscf->calls) && !count_bindings() &&
	       !pcrf_session_count(pcscf->pcrf) &&
	       !stack_counts(proxy_stack(pcscf->proxy)).transactions;
}

/* Every state has a deadline. */
static void fall_silent(void)
{
	mock_pcrf_answer_with(RX_SUCCESS);
	for (int leap = 0; leap < MAX_LEAPS && (leap == 0 || !is_idle()); leap++)
		settle(LEAP_MS);
	REQUIRE(calls_count(&pcscf->calls) == 0);
	REQUIRE(count_bindings() == 0);
	REQUIRE(pcrf_session_count(pcscf->pcrf) == 0);
	REQUIRE(is_idle());
	for (size_t i = 0; i < PEER_COUNT; i++)
		peer_reset(&peers[i]);
	core_has_spoken = false;
}

void fuzz_one(struct str input)
{
	input = str_skip(input, 1);
	for (int steps = 0; input.len && steps < MAX_STEPS; steps++) {
		const char *next = memmem(input.p, input.len, "\n@", 2);
		size_t len = next ? (size_t)(next - input.p) + 1 : input.len;

		take_step((struct str){ input.p, len });
		input = str_skip(input, len + 1);
	}
	fall_silent();
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int type,
			UNUSED struct FTW *place)
{
	return remove(path);
}

static void stop(void)
{
	pcscf_free(pcscf);
	settings_free(settings);
	nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
}

void fuzz_start(void)
{
	char path[sizeof folder + sizeof "/pcscf.conf"];
	struct error err = { "" };

	sandbox_enter();
	REQUIRE(mkdtemp(folder));
	atexit(stop);
	snprintf(path, sizeof path, "%s/pcscf.conf", folder);
	if (settings_read(&settings, &config, &config_schema, path, str_of(config_text), &err) == 0)
		pcscf = pcscf_new(&config, &err);
	if (!pcscf)
		fuzz_fail(err.text, __FILE__, __LINE__);
	peer_open(&peers[UE], "127.0.0.2:5062", "127.0.0.1:5060");
	peer_open(&peers[OTHER], "127.0.0.3:5062", "127.0.0.1:5060");
	peer_open(&peers[ECSCF], "127.0.0.5:5080", "127.0.0.1:5070");
	peer_open(&peers[ICSCF], "127.0.0.6:5090", "127.0.0.1:5070");
}
