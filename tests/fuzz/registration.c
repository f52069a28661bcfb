/* Registration with the core: security offers, credentials, the core's keys, and reg events. */
#include <string.h>

#include "pcscf/ipsec/auth.h"
#include "pcscf/ipsec/mechanism.h"
#include "pcscf/registration/reginfo.h"
#include "tests/fuzz/fuzz.h"

static void fuzz_offers(const struct message *message)
{
	struct suites suites = suites_all();
	struct mechanism chosen, again;
	struct fingerprint fingerprint;

	fingerprint_of(&fingerprint, message, H_SECURITY_CLIENT);
	if (mechanism_choose(&chosen, message, H_SECURITY_CLIENT, &suites))
		return;
	REQUIRE(mechanism_parse(&again, str_of(mechanism_text(&chosen).s)) == 0);
	REQUIRE(again.suite == chosen.suite);
	REQUIRE(again.spi_c == chosen.spi_c && again.spi_s == chosen.spi_s);
	REQUIRE(again.port_c == chosen.port_c && again.port_s == chosen.port_s);
}

static size_t mentions(struct str text, const char *words)
{
	size_t count = 0;

	for (; text.len; text = str_skip(text, 1))
		count += str_starts_nocase(text, words);
	return count;
}

/* A UE cannot tell the core that it is protected. */
static void fuzz_credentials(struct message *request)
{
	struct credentials credentials;

	if (auth_credentials(request, &credentials) || auth_set_integrity(request, "no") ||
	    request->error)
		return;
	for (size_t i = 0; i < request->field_count; i++) {
		struct str value = request->fields[i].value;

		if (request->fields[i].header == H_AUTHORIZATION)
			REQUIRE(mentions(value, "integrity-protected") == 1 &&
				mentions(value, "integrity-protected=\"no\"") == 1);
	}
}

/* Keys that were taken are gone. */
static void fuzz_challenge(struct message *response)
{
	struct aka_keys keys;

	auth_take_keys(response, &keys);
	REQUIRE(response->error || auth_take_keys(response, &keys) != 0);
}

static void on_entry(void *arg UNUSED, const struct reginfo_entry *entry)
{
	REQUIRE(entry->aor && (!entry->shortened || entry->state == REGINFO_ACTIVE));
}

static void fuzz_reginfo(struct str input)
{
	struct reginfo reginfo;

	if (reginfo_open(&reginfo, input))
		return;
	REQUIRE(reginfo.version >= -1);
	reginfo_visit(&reginfo, str_of("sip:192.0.2.10:5062"), on_entry, NULL);
	reginfo_close(&reginfo);
}

void fuzz_start(void)
{
}

void fuzz_one(struct str input)
{
	struct message *message;
	const char *why;

	fuzz_reginfo(input);
	if (message_parse(&message, input, &why))
		return;
	fuzz_offers(message);
	fuzz_credentials(message);
	fuzz_challenge(message);
	message_free(message);
}
