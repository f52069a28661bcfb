/*
 * Private: c-ares on the event loop. It asks the servers of /etc/resolv.conf, and caches nothing.
 */
#pragma once

#include "pcscf/sip/resolver/records.h"

struct dns;
struct dns_query;

/* The query is over. The handler must not call anything here. */
typedef void dns_handler(void *arg, const struct answer *answer);

struct dns *dns_new(void);
/* After its queries are cancelled. */
void dns_free(struct dns *dns);

struct dns_question {
	const char *name;
	ns_type type;
	bool search; /* a person wrote the name, so the search domains apply */
};

/* *query is set until the handler is called, which may be at once. */
void dns_ask(struct dns *dns, struct dns_query **query, const struct dns_question *question,
	     dns_handler *handler, void *arg);
/* Accepts NULL. */
void dns_cancel(struct dns_query *query);

/* The addresses that /etc/hosts has for the name. */
void dns_read_hosts(struct dns *dns, const char *name, struct answer *answer);
