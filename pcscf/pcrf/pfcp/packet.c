#include "pcscf/pcrf/pfcp/packet.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>

enum {
	ETH_P_OLD_QINQ = 0x9100,
	IPV4_HEADER = 20,
	IPV4_MORE = 0x2000,
	IPV4_OFFSET = 0x1fff,
	IPV6_MORE = 0x0001,
	IPV6_OFFSET = 0xfff8,
	UDP_HEADER = 8,
};

/* This and the next return the EtherType of what follows. */
static unsigned read_ethernet(struct packet *packet, struct octets *frame)
{
	octets_take(frame, ETH_ALEN);
	packet->sender = octets_take(frame, ETH_ALEN).p;
	return octets_u16(frame);
}

static unsigned read_cooked(struct packet *packet, struct octets *frame)
{
	unsigned protocol = octets_u16(frame);

	octets_take(frame, 2); /* reserved */
	packet->interface = octets_u32(frame);
	octets_take(frame, 2); /* the kind of hardware */
	packet->outgoing = octets_u8(frame) == PACKET_OUTGOING;
	octets_take(frame, 9); /* the sender's address, with its length */
	return protocol;
}

/* Ethernet pads a short frame, and the capture cuts a long one. */
static void take_payload(struct packet *packet, struct octets *rest, size_t len)
{
	packet->cut = len > rest->len;
	packet->payload = octets_take(rest, packet->cut ? rest->len : len);
}

static bool read_ipv4(struct packet *packet, struct octets rest)
{
	unsigned first = octets_u8(&rest);
	size_t header = (size_t)(first & 0xf) * 4;
	size_t total = octets_number(&rest, 3) & 0xffff; /* after the type of service */
	unsigned fragment, protocol;

	packet->id = octets_u16(&rest);
	fragment = octets_u16(&rest);
	packet->offset = (size_t)(fragment & IPV4_OFFSET) * 8;
	packet->more = fragment & IPV4_MORE;
	protocol = octets_u16(&rest) & 0xff; /* after the time to live */
	octets_take(&rest, 2); /* the checksum, which a network card may fill in later */
	packet->source = octets_addr(&rest, AF_INET);
	packet->destination = octets_addr(&rest, AF_INET);
	if (first >> 4 != 4 || header < IPV4_HEADER || total < header || protocol != IPPROTO_UDP)
		return false;
	octets_take(&rest, header - IPV4_HEADER);
	take_payload(packet, &rest, total - header);
	return !rest.overrun;
}

/* RFC 8200 4. Returns the protocol of what is left in the payload. */
static unsigned read_extensions(struct packet *packet, unsigned next)
{
	struct octets *rest = &packet->payload;
	unsigned fragment;

	while (!rest->overrun &&
	       (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS)) {
		next = octets_u8(rest);
		octets_take(rest, (size_t)octets_u8(rest) * 8 + 6);
	}
	if (next != IPPROTO_FRAGMENT)
		return next;
	next = octets_u16(rest) >> 8;
	fragment = octets_u16(rest);
	packet->offset = fragment & IPV6_OFFSET;
	packet->more = fragment & IPV6_MORE;
	packet->id = octets_u32(rest);
	return next;
}

static bool read_ipv6(struct packet *packet, struct octets rest)
{
	unsigned version = octets_u32(&rest) >> 28;
	size_t len = octets_u16(&rest);
	unsigned next = octets_u16(&rest) >> 8; /* before the hop limit */

	packet->source = octets_addr(&rest, AF_INET6);
	packet->destination = octets_addr(&rest, AF_INET6);
	if (version != 6 || rest.overrun)
		return false;
	take_payload(packet, &rest, len);
	return read_extensions(packet, next) == IPPROTO_UDP && !packet->payload.overrun;
}

bool packet_read(struct packet *packet, enum framing framing, struct octets frame)
{
	unsigned type;

	*packet = (struct packet){ 0 };
	type = framing == FRAMING_COOKED ? read_cooked(packet, &frame)
					 : read_ethernet(packet, &frame);
	while (type == ETH_P_8021Q || type == ETH_P_8021AD || type == ETH_P_OLD_QINQ)
		type = octets_u32(&frame) & 0xffff;
	if (type == ETH_P_IP)
		return read_ipv4(packet, frame);
	return type == ETH_P_IPV6 && read_ipv6(packet, frame);
}

bool packet_is_fragment(const struct packet *packet)
{
	return packet->offset || packet->more;
}

bool datagram_read(struct datagram *datagram, const struct packet *packet)
{
	struct octets rest = packet->payload;
	size_t len;

	datagram->source = addr_with_port(&packet->source, octets_u16(&rest));
	datagram->destination = addr_with_port(&packet->destination, octets_u16(&rest));
	len = octets_u32(&rest) >> 16; /* before the checksum */
	if (rest.overrun || len < UDP_HEADER)
		return false;
	datagram->cut = packet->cut || len - UDP_HEADER > rest.len;
	datagram->payload = datagram->cut ? rest : octets_take(&rest, len - UDP_HEADER);
	return true;
}
