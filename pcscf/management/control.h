/*
 * The control socket. A client connects, sends one JSON object on a line, reads lines until the
 * last, and is disconnected:
 *
 *	-> {"command": NAME, ...}
 *	<- {"item": OBJECT}                      any number of them, for a list
 *	<- {"result": VALUE} or {"error": TEXT}  the last line
 *
 * tools/ctl/protocol.h says what each command exchanges.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "pcscf/base/error.h"

struct control_request;

/*
 * Must lead to exactly one control_reply() or control_fail(), now or later. The request and its
 * arguments last until then, even if the client has gone.
 */
typedef void control_handler(void *arg, struct control_request *request, json_t *arguments);

/* Registering a name again replaces its handler; a NULL handler takes the command away. */
void control_register(const char *command, control_handler *handler, void *arg);

/* These take over the reference. NULL stands for "out of memory", so json_pack() can go in. */
void control_reply(struct control_request *request, json_t *result);
void control_item(struct control_request *request, json_t *item);
void control_fail(struct control_request *request, const char *format, ...) PRINTF_LIKE(2, 3);

/*
 * For a list too long for one turn of the loop. Each call of step passes a few hundred records,
 * with control_item() for those that are wanted, and returns false after the last. It is called
 * as fast as the client reads. Then, or when the client has gone, done(cursor) runs, and the
 * request is ended for you.
 */
typedef bool control_step(void *cursor, struct control_request *request);
void control_stream(struct control_request *request, control_step *step, void (*done)(void *cursor),
		    void *cursor);

/* -EADDRINUSE if a running daemon has the socket; one left by a dead daemon is replaced. */
int control_open(const char *path, struct error *err);
/* Drops the clients, and ends their streams. Requests that are held can still be ended. */
void control_close(void);
