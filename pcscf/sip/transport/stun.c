/* Sofia-SIP's responder speaks only RFC 3489, which lacks XOR-MAPPED-ADDRESS. */
#include "pcscf/sip/transport/stun.h"

#include <string.h>

enum {
	HEADER_SIZE = 20,
	COOKIE_AT = 4, /* the transaction's id follows it */
	BINDING_REQUEST = 0x0001,
	BINDING_SUCCESS = 0x0101,
	XOR_MAPPED_ADDRESS = 0x0020,
	FAMILY_IPV4 = 1,
	FAMILY_IPV6 = 2,
};

static const char magic_cookie[] = { 0x21, 0x12, (char)0xa4, 0x42 };

static size_t get_u16(const char *at)
{
	return (size_t)(uint8_t)at[0] << 8 | (uint8_t)at[1];
}

static void put_u16(struct stun_answer *answer, size_t value)
{
	answer->bytes[answer->len++] = (char)(value >> 8);
	answer->bytes[answer->len++] = (char)value;
}

bool stun_is_message(struct str datagram)
{
	return datagram.len >= HEADER_SIZE && (uint8_t)datagram.p[0] <= 1 &&
	       memcmp(datagram.p + COOKIE_AT, magic_cookie, sizeof magic_cookie) == 0;
}

bool stun_answer(struct stun_answer *answer, struct str datagram, const struct addr *source)
{
	size_t ip_size = source->family == AF_INET ? 4 : 16;
	const char *mask;

	if (!stun_is_message(datagram) || get_u16(datagram.p) != BINDING_REQUEST ||
	    get_u16(datagram.p + 2) != datagram.len - HEADER_SIZE || datagram.len % 4)
		return false;
	mask = datagram.p + COOKIE_AT;
	answer->len = 0;
	put_u16(answer, BINDING_SUCCESS);
	put_u16(answer, 8 + ip_size);
	memcpy(answer->bytes + COOKIE_AT, mask, HEADER_SIZE - COOKIE_AT);
	answer->len = HEADER_SIZE;

	put_u16(answer, XOR_MAPPED_ADDRESS);
	put_u16(answer, 4 + ip_size);
	put_u16(answer, source->family == AF_INET ? FAMILY_IPV4 : FAMILY_IPV6);
	put_u16(answer, source->port ^ get_u16(mask));
	for (size_t i = 0; i < ip_size; i++)
		answer->bytes[answer->len++] = (char)(source->ip[i] ^ mask[i]);
	return true;
}
