/* A user agent's end of a dialog (RFC 3261 12). */
#pragma once

#include "pcscf/sip/stack.h"

struct dialog;

/* The caller's end, from a 2xx. Its requests take flow, unless the route names another address. */
struct dialog *dialog_new_client(const struct message *response, const struct flow *flow);
/* The callee's end, from the request and a response to it that bears our tag. */
struct dialog *dialog_new_server(const struct message *request, const struct message *response);
void dialog_free(struct dialog *dialog);

/* For a received request or response. A NULL dialog has none. */
bool dialog_owns(const struct dialog *dialog, const struct message *message);
/* False if the request is out of order (12.2.2). */
bool dialog_admit(struct dialog *dialog, const struct message *request);
/* Takes the far end's new Contact, if the message has one. */
void dialog_retarget(struct dialog *dialog, const struct message *message);

/* These return NULL for want of memory. */
struct message *dialog_request(struct dialog *dialog, const char *method);
struct message *dialog_ack(const struct dialog *dialog, const struct message *response);

struct flow dialog_flow(const struct dialog *dialog, struct stack *stack);

/* The flow to a URI that holds an IP address. */
int flow_to_uri(struct flow *flow, struct stack *stack, struct str uri);
/* Where a request goes (8.1.2): to its first Route, or else its Request-URI. */
struct str next_hop_uri(const struct message *request);
