/* What the phone and the PSAP share as user agents (RFC 3261 8): a stack, and its calls. */
#pragma once

#include "pcscf/sip/transaction/transaction.h"

#define ALLOWED_METHODS "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, MESSAGE, OPTIONS"

/* All but request may be NULL. */
struct agent_handlers {
	/* As in stack.h. */
	unsigned (*admit)(void *arg, struct message *request, const char **phrase);
	void (*trace)(void *arg, const struct flow *flow, bool sent, struct str bytes);
	/* A request that belongs to none of the calls. */
	void (*request)(void *arg, struct server_tx *tx);
	/*
	 * Adds to each request and response, ACK and CANCEL aside, before it leaves on that flow.
	 */
	void (*decorate)(void *arg, struct message *message, const struct flow *flow);
};

struct agent {
	struct stack *stack;
	const struct agent_handlers *handlers;
	void *arg;
	struct call *calls;
	int media_fd; /* never read: it keeps the far end's media from reaching anyone else */
	uint16_t media_port;
};

struct agent *agent_new(const struct listener_config *listener, const struct tls_files *tls,
			const struct agent_handlers *handlers, void *arg, struct error *err);
/* Free its calls first. */
void agent_free(struct agent *agent);

void agent_decorate(struct agent *agent, struct message *message, const struct flow *flow);
/* Like client_tx_start() and server_tx_respond(), but decorated. */
struct client_tx *agent_send(struct agent *agent, struct message *request, const struct flow *flow,
			     client_tx_handler *handler, void *arg);
void agent_respond(struct agent *agent, struct server_tx *tx, struct message *response);
void agent_reply(struct agent *agent, struct server_tx *tx, unsigned status);
/* 200 to OPTIONS, 481 within a dialog, else 405. */
void agent_reply_default(struct agent *agent, struct server_tx *tx);

/* The first request of a dialog or transaction: from has no tag, to is a URI. Or NULL. */
struct message *agent_request_new(const char *method, const char *uri, const char *from,
				  const char *to);
/* For a request whose outcome changes nothing. */
client_tx_handler ignore_response;
