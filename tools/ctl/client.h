/* One request to a daemon's control socket. */
#pragma once

#include <jansson.h>

#include "pcscf/base/error.h"

/* Borrows the item. */
typedef void item_handler(void *arg, json_t *item);

struct query {
	json_t *request; /* the call takes this reference over */
	int patience_s;  /* for each line of the reply; 0 for the protocol's */
	item_handler *on_item;
	void *arg;
};

/*
 * Gives a new reference to the result, unless result is NULL. -ESRCH if no daemon listens;
 * -EREMOTE if it answered with an error.
 */
int client_ask(const char *socket, const struct query *query, json_t **result, struct error *err);
