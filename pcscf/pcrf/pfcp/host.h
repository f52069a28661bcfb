/* This host's interfaces and addresses: which way a packet came, and whether a link has failed. */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/pcrf/pfcp/packet.h"

struct host;

/* Whether a packet can have been sent by the owner of its source address. */
enum passage {
	PASSAGE_DIRECT,
	PASSAGE_TUNNEL, /* on an interface such as the one where a UPF hands over users' packets */
	PASSAGE_FORWARDED, /* on its way out of this host, which did not write it */
	PASSAGE_SPOOFED,   /* on its way in, with one of this host's addresses */
	/*
	 * On its way out, with one of this host's addresses. But the host also has a tunnel, and a
	 * user's packet looks the same after NAT, or if it is IPv6 with a forged source.
	 */
	PASSAGE_AMBIGUOUS,
};

/* For a capture on that interface, which must be up and no tunnel; NULL stands for all of them. */
struct host *host_new(const char *interface, struct error *err);
void host_free(struct host *host);

/*
 * Reads the kernel's news. It fails if, since the last call, the interface has been down or may
 * have been. Of all interfaces, those count on which a direct or ambiguous packet was seen.
 */
int host_update(struct host *host, struct error *err);

enum passage host_passage(struct host *host, const struct packet *packet);
