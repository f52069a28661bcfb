/*
 * A UE or a core node on a UDP socket. It remembers enough of what it got to go on with a
 * transaction or dialog, whose random branches and tokens a fuzzer would never guess.
 */
#pragma once

#include "pcscf/sip/message/message.h"

struct peer {
	int fd;
	unsigned cseq;
	struct addr address;
	struct addr proxy;
	struct message *request; /* the last that needs a response */
	struct message *dialog;  /* the last message with a Record-Route or that began a dialog */
	struct buf path;
};

void peer_open(struct peer *peer, const char *address, const char *proxy);
/* Forgets all that it got. */
void peer_reset(struct peer *peer);

/* The next message that waits, for message_free(); or NULL. It must be well-formed. */
struct message *peer_receive(struct peer *peer);

/* As it is, but for "$path", which stands for the last Path that the peer got. */
void peer_send(struct peer *peer, struct str bytes);
/* In these two, rest holds more fields, an empty line and the body. */
void peer_respond(struct peer *peer, struct str status, struct str rest);
void peer_continue(struct peer *peer, struct str method, struct str rest);
