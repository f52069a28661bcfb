/* Puts the fragments of IP packets together, a few packets at a time. */
#pragma once

#include "pcscf/pcrf/pfcp/packet.h"

struct fragments;

/*
 * Gets each datagram that is complete. One that had to be given up comes too, marked as cut, if its
 * first fragment was seen: that tells whose it was.
 */
typedef void datagram_handler(void *arg, const struct datagram *datagram);

struct fragments *fragments_new(datagram_handler *handler, void *arg);
void fragments_free(struct fragments *fragments);

/* A packet that is no fragment goes straight to the handler. */
void fragments_take(struct fragments *fragments, const struct packet *packet, int64_t now_ms);
/* Gives up the packets whose missing fragments are overdue. */
void fragments_expire(struct fragments *fragments, int64_t now_ms);
