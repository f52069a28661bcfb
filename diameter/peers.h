/* The peers, by number: first the configured ones, then those who called. None is ever removed. */
#pragma once

#include "diameter/library.h"

struct peer;

struct peer_realm {
	char s[256];
};

/* Before the library is started. */
int peers_start(const struct diameter_config *config);
/* For the keeper: gives a running state machine to each configured peer that lacks one. */
void peers_keep(void);
/* From now on peers_keep() does nothing, so that those who were told goodbye stay away. */
void peers_stop(void);
/* From now on each link counts as closed, for this reason. */
void peers_give_up(const char *reason);

size_t peers_count(void);
struct peer *peer_at(size_t number);
/* NULL if there is none. */
struct peer *peer_named(const char *name);
size_t peer_number(const struct peer *peer);
const char *peer_name(const struct peer *peer);
/* As its capabilities exchange gave it; ours until then. */
struct peer_realm peer_realm(const struct peer *peer);

/* Whether a link that was lost is back, but has yet to pass its watchdogs (RFC 3539 3.4.1). */
bool peer_is_reopening(struct peer *peer);

/* For each cleaned message, from the thread of the peer's state machine, which owns the socket. */
void peer_heard(struct peer_hdr *link, struct msg *msg);
