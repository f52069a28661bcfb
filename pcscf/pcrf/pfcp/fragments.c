#include "pcscf/pcrf/pfcp/fragments.h"

#include <stdlib.h>

enum {
	MAX_ASSEMBLIES = 16,
	MAX_PAYLOAD = 65535,
	UNIT = 8, /* fragments begin at multiples of this */
	/*
	 * Fragments travel together. A long wait would let a later packet with the same id mix in.
	 */
	PATIENCE_MS = 2000,
};

struct assembly {
	bool in_use;
	struct packet first; /* that came; its pointers are not kept */
	int64_t deadline_ms;
	size_t total;    /* known from the last fragment; 0 until then */
	size_t reach;    /* the furthest end of a fragment */
	size_t received; /* octets */
	bool has[MAX_PAYLOAD / UNIT + 1];
	uint8_t payload[MAX_PAYLOAD];
};

struct fragments {
	datagram_handler *handler;
	void *arg;
	struct assembly assemblies[MAX_ASSEMBLIES];
};

struct fragments *fragments_new(datagram_handler *handler, void *arg)
{
	struct fragments *fragments = calloc(1, sizeof *fragments);

	if (!fragments)
		return NULL;
	fragments->handler = handler;
	fragments->arg = arg;
	return fragments;
}

void fragments_free(struct fragments *fragments)
{
	free(fragments);
}

static void deliver(const struct fragments *fragments, const struct packet *packet)
{
	struct datagram datagram;

	if (datagram_read(&datagram, packet))
		fragments->handler(fragments->arg, &datagram);
}

static void finish(const struct fragments *fragments, struct assembly *assembly, bool complete)
{
	struct packet whole = {
		.source = assembly->first.source,
		.destination = assembly->first.destination,
		.cut = !complete,
		.payload = { .p = assembly->payload, .len = complete ? assembly->total : UNIT },
	};

	assembly->in_use = false;
	if (assembly->has[0])
		deliver(fragments, &whole);
}

/* A packet that crosses two interfaces is seen on both, and each copy is put together alone. */
static bool belongs(const struct packet *packet, const struct assembly *assembly)
{
	const struct packet *first = &assembly->first;

	return assembly->in_use && first->id == packet->id &&
	       first->interface == packet->interface &&
	       addr_equal(&first->source, &packet->source) &&
	       addr_equal(&first->destination, &packet->destination);
}

/* One that is free, or else the oldest, which is given up. */
static struct assembly *make_room(struct fragments *fragments)
{
	struct assembly *oldest = fragments->assemblies;

	for (size_t i = 0; i < MAX_ASSEMBLIES; i++) {
		struct assembly *assembly = &fragments->assemblies[i];

		if (!assembly->in_use)
			return assembly;
		if (assembly->deadline_ms < oldest->deadline_ms)
			oldest = assembly;
	}
	finish(fragments, oldest, false);
	return oldest;
}

static struct assembly *assembly_for(struct fragments *fragments, const struct packet *packet,
				     int64_t now_ms)
{
	struct assembly *assembly;

	for (size_t i = 0; i < MAX_ASSEMBLIES; i++)
		if (belongs(packet, &fragments->assemblies[i]))
			return &fragments->assemblies[i];
	assembly = make_room(fragments);
	memset(assembly, 0, offsetof(struct assembly, payload));
	assembly->in_use = true;
	assembly->first = *packet;
	assembly->deadline_ms = now_ms + PATIENCE_MS;
	return assembly;
}

/* False if the fragment contradicts another (RFC 5722). A copy of one does no harm. */
static bool place(struct assembly *assembly, const struct packet *packet)
{
	size_t end = packet->offset + packet->payload.len;

	if (end > MAX_PAYLOAD || (packet->more && end % UNIT) ||
	    (assembly->total && end > assembly->total) || (!packet->more && end < assembly->reach))
		return false;
	for (size_t at = packet->offset; at < end; at += UNIT) {
		const uint8_t *unit = packet->payload.p + (at - packet->offset);
		size_t len = end - at < UNIT ? end - at : UNIT;

		if (assembly->has[at / UNIT] && memcmp(assembly->payload + at, unit, len) != 0)
			return false;
		assembly->received += assembly->has[at / UNIT] ? 0 : len;
		assembly->has[at / UNIT] = true;
		memcpy(assembly->payload + at, unit, len);
	}
	if (end > assembly->reach)
		assembly->reach = end;
	if (!packet->more)
		assembly->total = end;
	return true;
}

void fragments_take(struct fragments *fragments, const struct packet *packet, int64_t now_ms)
{
	struct assembly *assembly;

	if (!packet_is_fragment(packet) || (packet->cut && !packet->offset)) {
		deliver(fragments, packet);
		return;
	}
	assembly = assembly_for(fragments, packet, now_ms);
	if (packet->cut || !place(assembly, packet))
		finish(fragments, assembly, false);
	else if (assembly->total && assembly->received == assembly->total)
		finish(fragments, assembly, true);
}

void fragments_expire(struct fragments *fragments, int64_t now_ms)
{
	for (size_t i = 0; i < MAX_ASSEMBLIES; i++) {
		struct assembly *assembly = &fragments->assemblies[i];

		if (assembly->in_use && now_ms >= assembly->deadline_ms)
			finish(fragments, assembly, false);
	}
}
