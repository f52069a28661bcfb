/* Reading binary fields in network order. A read past the end gives zeros, and is remembered. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "pcscf/base/addr.h"

struct octets {
	const uint8_t *p;
	size_t len;
	bool overrun; /* more was asked for than there was */
};

/* The next count octets. If there are fewer, both the result and the rest are empty and overrun. */
static inline struct octets octets_take(struct octets *rest, size_t count)
{
	struct octets taken = { .p = rest->p, .len = count };

	if (count > rest->len) {
		*rest = (struct octets){ .p = rest->p, .overrun = true };
		return *rest;
	}
	rest->p += count;
	rest->len -= count;
	return taken;
}

static inline uint64_t octets_number(struct octets *rest, size_t width)
{
	struct octets field = octets_take(rest, width);
	uint64_t number = 0;

	for (size_t i = 0; i < field.len; i++)
		number = number << 8 | field.p[i];
	return number;
}

static inline uint8_t octets_u8(struct octets *rest)
{
	return (uint8_t)octets_number(rest, 1);
}

static inline uint16_t octets_u16(struct octets *rest)
{
	return (uint16_t)octets_number(rest, 2);
}

static inline uint32_t octets_u32(struct octets *rest)
{
	return (uint32_t)octets_number(rest, 4);
}

static inline struct addr octets_addr(struct octets *rest, uint16_t family)
{
	struct octets field = octets_take(rest, family == AF_INET ? 4 : 16);
	struct addr addr = { .family = family };

	memcpy(addr.ip, field.p, field.len);
	return addr;
}
