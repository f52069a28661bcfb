/*
 * The layers around PFCP: from a captured frame to an IP packet, and from that to a UDP datagram.
 */
#pragma once

#include "pcscf/pcrf/pfcp/octets.h"

enum framing {
	FRAMING_ETHERNET, /* also that of lo */
	FRAMING_COOKED    /* LINUX_SLL2, which the interface "any" gives */
};

/* A whole IP packet that carries UDP, or a fragment of one. */
struct packet {
	uint32_t interface; /* its index; 0 unless the framing is cooked */
	bool outgoing;      /* known only if the framing is cooked */
	const uint8_t
		*sender; /* six octets of an Ethernet address; NULL if the framing is cooked */

	struct addr source, destination;
	uint32_t id;   /* of the datagram that it is a fragment of */
	size_t offset; /* of the payload in that datagram */
	bool more;     /* further fragments follow */
	bool cut;      /* the payload is shorter than the header says */
	struct octets payload;
};

struct datagram {
	struct addr source, destination; /* with their ports */
	bool cut;                        /* its end is missing */
	struct octets payload;
};

/* False for anything but UDP directly in IP. No tunnel is ever opened. */
bool packet_read(struct packet *packet, enum framing framing, struct octets frame);
bool packet_is_fragment(const struct packet *packet);

/* From a packet that is no fragment. */
bool datagram_read(struct datagram *datagram, const struct packet *packet);
