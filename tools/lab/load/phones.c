#include "tools/lab/load/phones.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
	DEVICE_DIGITS = 14 /* TAC and SNR */
};

static int read_first(struct str digits, uint64_t last_offset, uint64_t *first)
{
	uint64_t limit = 1;

	for (size_t i = 0; i < digits.len; i++)
		limit *= 10;
	if (last_offset >= limit)
		return -ERANGE;
	return str_to_number(digits, limit - 1 - last_offset, first);
}

int phones_prepare(struct phones *phones, struct error *err)
{
	uint64_t size = UINT64_C(1) << (32 - phones->sources.bits);
	struct plmn home;

	/* The last address of 127.0.0.0/8, or of a real network, is its broadcast address. */
	if (!phones->count && phones->first < size)
		phones->count = (unsigned)(size - phones->first - (phones->first + 1U < size));
	uint64_t end = (uint64_t)phones->first + phones->count;

	if (!phones->count || end > size)
		return error_set(err, -ERANGE,
				 "--first and --ues reach beyond the %" PRIu64
				 " addresses of --sources",
				 size);
	if (read_first(str_of(phones->first_imsi), end, &phones->imsi) ||
	    read_first((struct str){ phones->first_imei, DEVICE_DIGITS }, end, &phones->imei))
		return error_set(err, -ERANGE,
				 "--imsi or --imei leaves no room for so many phones");
	if (plmn_from_imsi(&home, phones->first_imsi, &(struct plmn_list){ 0 }, str_of(NULL)))
		return error_set(err, -EINVAL, "--imsi names no network");
	phones->domain = plmn_domain(&home);
	return 0;
}

static uint32_t offset_of(const struct phones *phones, uint64_t turn)
{
	return phones->first + (uint32_t)(turn % phones->count * phones->step % phones->count);
}

struct addr phones_address(const struct phones *phones, uint64_t turn)
{
	struct addr address = phones->sources.addr;
	uint32_t ip;

	memcpy(&ip, address.ip, sizeof ip);
	ip = htonl(ntohl(ip) + offset_of(phones, turn));
	memcpy(address.ip, &ip, sizeof ip);
	return address;
}

void phones_identify(const struct phones *phones, uint64_t turn, bool impostor,
		     struct sender *sender)
{
	uint32_t offset = offset_of(phones, turn);

	snprintf(sender->imsi, sizeof sender->imsi, "%0*" PRIu64, (int)strlen(phones->first_imsi),
		 phones->imsi + offset + impostor);
	snprintf(sender->imei, sizeof sender->imei, "%0*" PRIu64, DEVICE_DIGITS,
		 phones->imei + offset);
	sender->domain = phones->domain.s;
}
