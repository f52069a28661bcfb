#include "tests/unit/ipsec/scene.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/loop.h"

struct scene scene;

static struct addr address(const char *ip, uint16_t port)
{
	struct addr addr;

	assert_int_equal(addr_parse(&addr, str_of(ip), port), 0);
	return addr;
}

static void on_change(void *arg UNUSED, struct agreement *agreement UNUSED)
{
	scene.changes++;
}

bool scene_start(void)
{
	struct listener_config access[] = { { .address = address("192.0.2.1", 5060) },
					    { .address = address("192.0.2.1", 5062) },
					    { .address = address("192.0.2.2", 5061),
					      .tls = true } };

	scene.ipsec = ipsec_new((struct stack *)&fakes, &scene.settings, access, ARRAY_SIZE(access),
				on_change, NULL, &scene.err);
	return scene.ipsec != NULL;
}

void scene_stop(void)
{
	ipsec_free(scene.ipsec);
	scene.ipsec = NULL;
}

int scene_begin(void **state UNUSED)
{
	memset(&fakes, 0, sizeof fakes);
	scene = (struct scene){ .settings = { .client_port = 6100,
					      .server_port = 6101,
					      .first_spare_port = 6102,
					      .algorithms = suites_all(),
					      .temporary_lifetime_s = 240,
					      .max_temporary = 50,
					      .grace_s = 300 } };
	return loop_init() == 0 && scene_start() ? 0 : -1;
}

int scene_end(void **state UNUSED)
{
	scene_stop();
	message_free(scene.request);
	message_free(scene.response);
	loop_free();
	return 0;
}

static void on_turned(void *arg UNUSED)
{
	loop_stop();
}

void scene_turn(void)
{
	struct timer timer = { 0 };

	timer_start(&timer, 2, on_turned, NULL);
	loop_run();
}

void scene_await_states(size_t count)
{
	int64_t deadline = clock_now_ms() + 30000;

	while (fake_states() != count && clock_now_ms() < deadline)
		scene_turn();
	assert_int_equal(fake_states(), count);
}

struct message *scene_parse(const char *start, const char *via_host, const char *lines)
{
	struct str rest = str_of(start);
	struct str method =
		str_starts_nocase(rest, "SIP/") ? str_of("REGISTER") : str_cut(&rest, ' ');
	struct message *message;
	struct buf text = { 0 };
	const char *why;

	buf_printf(&text,
		   "%s\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK1\r\nFrom: <sip:to@ims>;tag=1\r\n"
		   "To: <sip:to@ims>\r\nCall-ID: 1\r\nCSeq: 1 %.*s\r\n%sContent-Length: 0\r\n\r\n",
		   start, via_host, STR_ARG(method), lines);
	assert_int_equal(message_parse(&message, buf_str(&text), &why), 0);
	buf_free(&text);
	return message;
}

struct phone phone_at(const char *ip, const char *identity)
{
	return (struct phone){ ip, identity, .offer = { SUITE_SHA1_AES, 1000, 1001, 7000, 6999 } };
}

void phone_renew_offer(struct phone *phone)
{
	phone->offer.spi_c += 2;
	phone->offer.spi_s += 2;
	phone->offer.port_c++;
}

struct flow phone_flow(const struct phone *phone, const struct way *way)
{
	bool clear = !way->pcscf.port_s;

	return (struct flow){ .local = address("192.0.2.1", clear ? 5060 : way->pcscf.port_s),
			      .remote = address(phone->ip, clear ? 5060 : way->ue.port_c) };
}

unsigned phone_send(struct phone *phone, const char *method, const char *lines)
{
	char start[64];

	snprintf(start, sizeof start, "%s sip:ims SIP/2.0", method);
	message_free(scene.request);
	scene.request = scene_parse(start, phone->ip, lines);
	scene.request->source = phone_flow(phone, &phone->way);
	scene.request->reply_to = scene.request->reach = scene.request->source;
	return ipsec_admit(scene.ipsec, scene.request);
}

unsigned phone_register_with(struct phone *phone, const char *lines)
{
	assert_int_equal(phone_send(phone, "REGISTER", lines), ADMIT);
	message_free(scene.response);
	return ipsec_register_request(scene.ipsec, &scene.reg, scene.request, phone->emergency,
				      &scene.response);
}

unsigned phone_register(struct phone *phone)
{
	bool protected = phone->way.pcscf.port_s;
	struct buf lines = { 0 };
	unsigned status;

	buf_printf(&lines,
		   "Require: sec-agree\r\nSecurity-Client: %s\r\n"
		   "Authorization: Digest username=\"%s\", response=\"%s\"\r\n",
		   mechanism_text(&phone->offer).s, phone->identity, protected ? "1234" : "");
	if (protected)
		buf_printf(&lines, "Security-Verify: %s\r\n", mechanism_text(&phone->way.pcscf).s);
	status = phone_register_with(phone, buf_text(&lines));
	buf_free(&lines);
	return status;
}

unsigned core_refuse(unsigned status, const char *lines)
{
	char start[32];

	snprintf(start, sizeof start, "SIP/2.0 %u No", status);
	message_free(scene.response);
	scene.response = scene_parse(start, "192.0.2.10", lines);
	return ipsec_register_refused(scene.ipsec, &scene.reg, scene.response);
}

unsigned core_challenge(struct phone *phone)
{
	unsigned status = core_refuse(401, CHALLENGE);

	if (status)
		return status;
	phone->challenge.ue = phone->offer;
	assert_int_equal(mechanism_parse(&phone->challenge.pcscf,
					 message_value(scene.response, H_SECURITY_SERVER)),
			 0);
	return 0;
}

unsigned core_accept(struct phone *phone, unsigned expires_s)
{
	struct agreement *agreement;
	unsigned status = ipsec_register_accepted(scene.ipsec, &scene.reg, expires_s, &agreement);

	if (status)
		return status;
	agreement = expires_s ? agreement_hold(agreement) : NULL;
	agreement_release(phone->agreement);
	phone->agreement = agreement;
	return 0;
}

void phone_get_challenge(struct phone *phone)
{
	assert_int_equal(phone_register(phone), 0);
	assert_int_equal(core_challenge(phone), 0);
}

void phone_answer(struct phone *phone)
{
	phone->way = phone->challenge;
	assert_int_equal(phone_register(phone), 0);
	assert_true(scene.reg.integrity_protected);
	assert_int_equal(core_accept(phone, 3600), 0);
	assert_non_null(phone->agreement);
}

void phone_authenticate(struct phone *phone)
{
	phone_get_challenge(phone);
	phone_answer(phone);
}

void assert_field(const struct message *message, enum header header, const char *value)
{
	char text[1024];

	str_copy(text, sizeof text, message_value(message, header));
	assert_string_equal(text, value);
}
