/*
 * A proxy between peers on loopback, all in one thread: the loop runs only while a test waits. A
 * test that needs a timer to fire shortens T1 just before, so that a slow machine changes nothing.
 */
#pragma once

#include "pcscf/sip/hops/hops.h"
#include "pcscf/sip/proxy/relay.h"
#include "tests/unit/sip/text.h"

struct peer {
	int fd;
	struct addr address;
	struct addr proxy; /* the listener that it talks to */
	bool stream;
	bool wants_repeats;
	struct buf unread;
	uint64_t seen[128]; /* retransmissions are passed over, unless wants_repeats is set */
	size_t seen_count;
};

struct scene {
	struct proxy *proxy;
	struct stack *stack;
	struct stack_limits limits;
	struct peer *ue, *ecscf;
	struct addr access, core;

	/*
	 * A request from the access side goes to each of these in turn; one from the core, to
	 * onward.
	 */
	struct target targets[2];
	size_t target_count;
	size_t tried;
	struct target onward;
	void (*on_response)(struct message *response);

	struct relay *relay; /* the newest */
	unsigned relays, failures, changes, endings;
	int error;
	enum ending ending;
};

extern struct scene scene;

int scene_set_up(void **state);
int scene_tear_down(void **state);
#define SCENE_TEST(test) cmocka_unit_test_setup_teardown(test, scene_set_up, scene_tear_down)

/* As after kill -9: a new proxy on the same ports, with the newest relay restored. */
void restart(json_t *saved);
void set_t1(unsigned ms);
/* Runs the loop until the condition holds, and fails if it never does. */
#define WAIT_UNTIL(condition)                                   \
	for (int64_t deadline = wait_deadline(); !(condition);) \
	run_briefly(deadline, #condition)
int64_t wait_deadline(void);
void run_briefly(int64_t deadline, const char *awaited);
/* Returns once the proxy has dealt with every datagram that was sent to it. */
void settle(void);
void expect_ending(enum ending ending);

/* Peers and the messages below are freed with the scene. */
struct peer *peer_new(const char *ip, const struct addr *proxy);
struct peer *peer_connect(const char *ip, const struct addr *proxy);
/* Listens for TCP at the peer's address; the result is for peer_accept() only. */
struct peer *peer_listen(const struct peer *peer, int backlog);
struct peer *peer_accept(struct peer *listener);
void peer_close(struct peer *peer);
struct target target_at(const struct peer *peer, enum side side);

void send_text(struct peer *peer, const char *text);
struct message *send_message(struct peer *peer, struct message *message);
/*
 * The next message, which must begin so: "INVITE" or "180". A 100 is passed over, unless
 * expected.
 */
struct message *expect(struct peer *peer, const char *start);
void expect_nothing(struct peer *peer);
void expect_closed(struct peer *peer);

/* These make messages, to edit and send. */
struct message *request(struct peer *peer, const char *method);
struct message *response(struct peer *peer, const struct message *request, unsigned status,
			 const char *tag);
/* A CANCEL, or the ACK of a failure. */
struct message *beside(const struct message *invite, const char *method);
/* Within the dialog of a message that the peer has received: a request, or a response. */
struct message *within(struct peer *peer, const struct message *received, const char *method,
		       uint32_t cseq);

struct message *answer(struct peer *peer, const struct message *request, unsigned status);
/* Sends a request, sees it arrive, and sees its answer return. Returns it as it arrived. */
struct message *exchange(struct peer *from, struct peer *to, struct message *request,
			 unsigned status);

struct call {
	struct message *sent, *invite,
		*ok; /* as the UE sent, the E-CSCF got, and the UE got them */
};

struct call start_call(void);
struct call establish_call(void);
