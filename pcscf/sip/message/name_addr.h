/* One item of From, To, Contact, Route, Path, P-Asserted-Identity and their like. */
#pragma once

#include <sofia-sip/url.h>

#include "pcscf/sip/message/message.h"

struct name_addr {
	struct str display;
	struct str uri;    /* as written, without the brackets */
	struct str params; /* the field's own, from their first semicolon on, for str_param() */
};

/* Forgives what phones get wrong, such as an unquoted +sip.instance=<...>. */
int name_addr_parse(struct name_addr *name_addr, struct str item);
/* The first item of that name that has a URI. -ENOENT or -EBADMSG. */
int message_name_addr(const struct message *message, enum header header,
		      struct name_addr *name_addr);

/* Sofia-SIP's reading of a URI, allocated from home; NULL if it is none. */
url_t *uri_parse(su_home_t *home, struct str uri);
/* Finds a parameter of a SIP or tel URI, in any case; value may be NULL. */
bool uri_param(struct str uri, const char *name, struct str *value);
/*
 * What to write after a URI in Route: ";lr", unless it has that already. Without it, the next proxy
 * would take the URI for the request's target (RFC 3261 16.6 step 6).
 */
const char *uri_loose_suffix(const char *uri);
/* Adds the URI, with that suffix, at the end of the request's Route. */
void message_add_route(struct message *request, const char *uri);
/* RFC 3261 19.1.4, and RFC 3966 4 for tel URIs. */
bool uri_equal(struct str a, struct str b);

struct uri_host {
	char name[256];           /* an IPv6 address has its brackets */
	uint16_t port;            /* the transport's default, if the URI has none */
	enum transport transport; /* TLS for sips */
};

/* -EINVAL unless it is a SIP URI; -EPROTONOSUPPORT for a transport that we lack. */
int uri_host(struct str uri, struct uri_host *host);
/* Where a SIP URI with an IP address points. -EINVAL for a name: nothing is resolved. */
int uri_address(struct str uri, struct addr *addr, enum transport *transport);
/* Whether its host is that IP address. */
bool uri_names_host(struct str uri, const struct addr *addr);
