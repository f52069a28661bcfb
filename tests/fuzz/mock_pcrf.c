#include "tests/fuzz/mock_pcrf.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <utlist.h>

#include "diameter/node.h"
#include "tests/fuzz/fuzz.h"

/* A message on its way to the P-CSCF. */
struct pending {
	enum rx_command command;
	uint32_t value; /* the result of an answer; the cause or action of a request */
	char session[256];
	struct pending *next;
};

static struct pending *queue;
static uint32_t next_result = RX_SUCCESS;
static char last_session[256];
static int descriptor = -1;

static void enqueue(enum rx_command command, uint32_t value)
{
	struct pending *pending = malloc(sizeof *pending);

	REQUIRE(pending);
	*pending = (struct pending){ .command = command, .value = value };
	str_copy(pending->session, sizeof pending->session, str_of(last_session));
	LL_APPEND(queue, pending);
	eventfd_write(descriptor, 1);
}

void mock_pcrf_answer_with(uint32_t result)
{
	next_result = result;
}

void mock_pcrf_request(enum rx_command command, uint32_t value)
{
	enqueue(command, value % 32);
}

int diameter_send(UNUSED size_t peer, const struct rx_message *request, UNUSED unsigned patience_ms)
{
	uint32_t result = request->command == RX_AA ? next_result : RX_SUCCESS;

	REQUIRE(str_copy(last_session, sizeof last_session,
			 (struct str){ request->session_id.p, request->session_id.len }));
	if (result != MOCK_SILENT)
		enqueue(request->command, result);
	return 0;
}

static void deliver(const struct pending *pending, const struct diameter_handlers *handlers,
		    void *arg)
{
	struct rx_message message = {
		.command = pending->command,
		.application = RX_APPLICATION,
		.session_id = rx_text(pending->session),
		.origin_host = rx_text("pcrf.example.org"),
		.origin_realm = rx_text("example.org"),
		.imsi = rx_text(MOCK_IMSI),
		.e164 = rx_text(MOCK_MSISDN),
		.imeisv = rx_text("0012345678901203"),
		.rat_type = rx_number(1004),
		.user_location_info = { "\x81\x00\xf1\x10\x00\x00\x00\x01", 8 },
	};

	if (pending->command == RX_ABORT_SESSION || pending->command == RX_RE_AUTH) {
		message.abort_cause = rx_number(pending->value);
		message.specific_actions = RX_BIT(pending->value);
		handlers->request(arg, 0, &message, NULL);
	} else if (pending->value == MOCK_UNDELIVERED) {
		handlers->undelivered(arg, 0, &message);
	} else {
		message.result = pending->value;
		handlers->answer(arg, 0, &message);
	}
}

void diameter_receive(const struct diameter_handlers *handlers, void *arg)
{
	struct pending *taken = queue;
	eventfd_t count;

	eventfd_read(descriptor, &count);
	queue = NULL;
	while (taken) {
		struct pending *first = taken;

		taken = first->next;
		deliver(first, handlers, arg);
		free(first);
	}
}

int diameter_start(UNUSED const struct diameter_config *config, UNUSED struct diameter_error *error)
{
	descriptor = eventfd(0, EFD_NONBLOCK);
	REQUIRE(descriptor >= 0);
	return 0;
}

int diameter_descriptor(void)
{
	return descriptor;
}

enum diameter_link diameter_peer_link(UNUSED size_t peer)
{
	return DIAMETER_OPEN;
}

uint32_t diameter_peer_connection(UNUSED size_t peer)
{
	return 1;
}

bool diameter_peer_is_relay(UNUSED size_t peer)
{
	return false;
}

struct diameter_error diameter_peer_failure(UNUSED size_t peer)
{
	return (struct diameter_error){ "" };
}

struct diameter_tls_verdict diameter_tls_verdict(void)
{
	return (struct diameter_tls_verdict){ 0 };
}

uint64_t diameter_ignored_avps(void)
{
	return 0;
}

int diameter_answer(UNUSED struct diameter_request *request, const struct rx_message *answer)
{
	REQUIRE(answer->result);
	return 0;
}

void diameter_ignore(UNUSED struct diameter_request *request)
{
}

void diameter_flush(void)
{
}

void diameter_stop(UNUSED int patience_ms)
{
}
