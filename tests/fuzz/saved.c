/* Calls as the database holds them, where anyone's sqlite3 shell may have been. */
#include "pcscf/sip/proxy/relay.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sandbox.h"

enum {
	MAX_LEAPS = 20,
	LEAP_MS = 2 * 3600 * 1000
};

static struct proxy *proxy;

static void on_request(UNUSED void *arg, struct server_tx *tx)
{
	server_tx_respond(tx, message_new_response(server_tx_request(tx), 403, NULL));
}

static void on_ended(void *arg, UNUSED enum ending ending)
{
	*(struct relay **)arg = NULL;
}

static const struct relay_handlers handlers = { .ended = on_ended };

/* What was restored can be hung up; what it saves can be restored. */
static json_t *restore_and_release(const json_t *saved, bool *restored)
{
	struct relay *relay = relay_restore(proxy, saved, &handlers, &relay);
	json_t *again = relay ? relay_save(relay) : NULL;

	*restored = relay != NULL;
	sandbox_advance(0);
	if (relay)
		relay_release(relay, 500, "SIP;cause=503");
	for (int leap = 0;
	     leap < MAX_LEAPS && (relay || stack_counts(proxy_stack(proxy)).transactions); leap++)
		sandbox_advance(LEAP_MS);
	REQUIRE(!relay);
	return again;
}

void fuzz_one(struct str input)
{
	json_t *saved = json_loadb(input.p, input.len, 0, NULL);
	json_t *again;
	bool restored;

	if (!saved)
		return;
	again = restore_and_release(saved, &restored);
	if (again) {
		json_decref(restore_and_release(again, &restored));
		REQUIRE(restored);
	}
	json_decref(again);
	json_decref(saved);
}

void fuzz_start(void)
{
	static const struct proxy_handlers proxy_handlers = { .request = on_request };
	struct listener_config access = { .side = SIDE_ACCESS }, core = { .side = SIDE_CORE };
	struct error err;

	sandbox_enter();
	addr_parse(&access.address, str_of("127.0.0.1"), 5060);
	addr_parse(&core.address, str_of("127.0.0.1"), 5070);
	proxy = proxy_new(&proxy_handlers, NULL);
	REQUIRE(stack_listen(proxy_stack(proxy), &access, &err) == 0);
	REQUIRE(stack_listen(proxy_stack(proxy), &core, &err) == 0);
}
