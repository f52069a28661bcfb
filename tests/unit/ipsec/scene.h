/* A P-CSCF on the fakes, and phones that register with it. */
#pragma once

#include "pcscf/ipsec/ipsec.h"
#include "tests/unit/ipsec/fakes.h"
#include "tests/unit/unit.h"

#define CK "000102030405060708090a0b0c0d0e0f"
#define IK "101112131415161718191A1B1C1D1E1F"
#define CHALLENGE \
	"WWW-Authenticate: Digest realm=\"ims\", ck=\"" CK "\", nonce=\"bg==\",ik=\"" IK "\"\r\n"

#define SCENE_TEST(name) cmocka_unit_test_setup_teardown(name, scene_begin, scene_end)

/* What each end announced for one set; a server port of 0 stands for clear text. */
struct way {
	struct mechanism ue;
	struct mechanism pcscf;
};

struct phone {
	const char *ip;
	const char *identity;
	bool emergency;
	struct mechanism offer;
	struct way way;       /* that it sends by */
	struct way challenge; /* from the last 401 */
	struct agreement *agreement;
};

extern struct scene {
	struct ipsec_settings settings;
	struct ipsec *ipsec;
	struct error err;
	unsigned changes;

	struct ipsec_register reg; /* of the last REGISTER */
	struct message *request;   /* the last one, as it would be forwarded */
	struct message *response;  /* the last refusal or challenge */
} scene;

int scene_begin(void **state);
int scene_end(void **state);
/* As a daemon starts with scene.settings; false if it fails. */
bool scene_start(void);
void scene_stop(void);
void scene_turn(void);
/* Runs the loop until the fake kernel has that many associations. */
void scene_await_states(size_t count);

/* For the caller to free. lines are whole fields, each with its line end. */
struct message *scene_parse(const char *start, const char *via_host, const char *lines);

struct phone phone_at(const char *ip, const char *identity);
/* What a phone offers at its next authentication: new SPIs and a new client port. */
void phone_renew_offer(struct phone *phone);
struct flow phone_flow(const struct phone *phone, const struct way *way);
/* Returns the verdict of ipsec_admit(). */
unsigned phone_send(struct phone *phone, const char *method, const char *lines);
/* Returns the status of ipsec_register_request(). */
unsigned phone_register_with(struct phone *phone, const char *lines);
/* With its offer, and with Security-Verify and a response if it sends protected. */
unsigned phone_register(struct phone *phone);
/* The core's part. They return the status that the P-CSCF would answer with instead. */
unsigned core_refuse(unsigned status, const char *lines);
unsigned core_challenge(struct phone *phone);
unsigned core_accept(struct phone *phone, unsigned expires_s);
/* REGISTER and 401; then the answer and 200; and both together. */
void phone_get_challenge(struct phone *phone);
void phone_answer(struct phone *phone);
void phone_authenticate(struct phone *phone);

void assert_field(const struct message *message, enum header header, const char *value);
