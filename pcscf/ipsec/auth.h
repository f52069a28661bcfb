/* What IMS AKA adds to Authorization and WWW-Authenticate (TS 24.229 7.2A.1, 7.2A.2). No I/O. */
#pragma once

#include "pcscf/ipsec/keys.h"

struct credentials {
	const char *username; /* NULL if there is none; lives as long as the request */
	bool has_response;
};

/* -EBADMSG unless every Authorization can be read, and all name one user. */
int auth_credentials(struct message *request, struct credentials *credentials);

/*
 * Leaves integrity-protected with this value, and no other, in each Authorization. -EBADMSG if the
 * UE has put those words where we cannot remove them and a careless core might find them.
 */
int auth_set_integrity(struct message *request, const char *value);

/* Removes ck and ik from every challenge, and gives the first pair. -ENOENT or -EBADMSG. */
int auth_take_keys(struct message *response, struct aka_keys *keys);
