/* A leg is a user agent's end of a dialog (RFC 3261 12). */
#pragma once

#include "pcscf/sip/transaction/stack.h"

struct leg;

/* The caller's end, from a 2xx. Its requests take flow, unless the route names another address. */
struct leg *leg_new_client(const struct message *response, const struct flow *flow);
/* The callee's end, from the request and a response to it that bears our tag. */
struct leg *leg_new_server(const struct message *request, const struct message *response);
void leg_free(struct leg *leg);

/* For a received request or response. A NULL leg has none. */
bool leg_owns(const struct leg *leg, const struct message *message);
/* False if the request is out of order (12.2.2). */
bool leg_admit(struct leg *leg, const struct message *request);
/* Takes the far end's new Contact, if the message has one. */
void leg_retarget(struct leg *leg, const struct message *message);

/* These return NULL for want of memory. */
struct message *leg_request(struct leg *leg, const char *method);
struct message *leg_ack(const struct leg *leg, const struct message *response);

struct flow leg_flow(const struct leg *leg, struct stack *stack);

/* The flow to a URI that holds an IP address. */
int flow_to_uri(struct flow *flow, struct stack *stack, struct str uri);
/* Where a request goes (8.1.2): to its first Route, or else its Request-URI. */
struct str next_hop_uri(const struct message *request);
