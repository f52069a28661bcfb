/* The parsers of c-ares 1.18 drop the TTL of SRV and NAPTR, so the C library's is used. */
#include "pcscf/sip/resolver/records.h"

#include <resolv.h>
#include <string.h>

#include "pcscf/base/util.h"

static const unsigned char *bytes_of(struct str data)
{
	return (const unsigned char *)data.p;
}

static bool read_address(struct record *record, struct str data, uint16_t family, size_t size)
{
	if (data.len != size)
		return false;
	record->address.family = family;
	memcpy(record->address.ip, data.p, size);
	return !addr_is_any(&record->address);
}

/* The name must be the last field of the record. */
static bool read_name(struct record *record, const ns_msg *message, struct str data)
{
	return dn_expand(ns_msg_base(*message), ns_msg_end(*message), bytes_of(data), record->name,
			 sizeof record->name) == (int)data.len;
}

/* RFC 2782: priority, weight, port and target. */
static bool read_srv(struct record *record, const ns_msg *message, struct str data)
{
	if (data.len <= 6)
		return false;
	record->priority = ns_get16(bytes_of(data));
	record->weight = (uint16_t)ns_get16(bytes_of(data) + 2);
	record->address.port = (uint16_t)ns_get16(bytes_of(data) + 4);
	return read_name(record, message, str_skip(data, 6));
}

/* A string that begins with its length. If that is wrong, nothing is left of the data. */
static struct str take_string(struct str *data)
{
	struct str text = { data->p, 0 };

	if (data->len && bytes_of(*data)[0] < data->len)
		text = (struct str){ data->p + 1, bytes_of(*data)[0] };
	*data = str_skip(*data, text.p == data->p ? data->len : 1 + text.len);
	return text;
}

static bool read_service(struct record *record, struct str service)
{
	static const char *const services[] = {
		[TRANSPORT_UDP] = "SIP+D2U",
		[TRANSPORT_TCP] = "SIP+D2T",
		[TRANSPORT_TLS] = "SIPS+D2T",
	};

	for (size_t i = 0; i < ARRAY_SIZE(services); i++) {
		if (str_equal_nocase(service, services[i])) {
			record->transport = (enum transport)i;
			return true;
		}
	}
	return false;
}

/* RFC 3403 4.1: order, preference, flags, service, regular expression and replacement. */
static bool read_naptr(struct record *record, const ns_msg *message, struct str data)
{
	if (data.len <= 4)
		return false;
	record->priority = (uint32_t)ns_get32(bytes_of(data));
	data = str_skip(data, 4);
	return str_equal_nocase(take_string(&data), "s") &&
	       read_service(record, take_string(&data)) && !take_string(&data).len &&
	       read_name(record, message, data) && record->name[0];
}

static bool read_record(struct record *record, const ns_msg *message, const ns_rr *rr)
{
	struct str data = { (const char *)ns_rr_rdata(*rr), ns_rr_rdlen(*rr) };

	*record = (struct record){ 0 };
	switch (ns_rr_type(*rr)) {
	case ns_t_a:
		return read_address(record, data, AF_INET, NS_INADDRSZ);
	case ns_t_aaaa:
		return read_address(record, data, AF_INET6, NS_IN6ADDRSZ);
	case ns_t_srv:
		return read_srv(record, message, data);
	default:
		return read_naptr(record, message, data);
	}
}

/* Records of one priority stay in the name server's order. */
static void insert(struct answer *answer, const struct record *record)
{
	size_t at = answer->count;

	if (answer->count < RECORDS_MAX)
		answer->count++;
	for (; at > 0 && answer->records[at - 1].priority > record->priority; at--)
		if (at < RECORDS_MAX)
			answer->records[at] = answer->records[at - 1];
	if (at < RECORDS_MAX)
		answer->records[at] = *record;
}

static bool read_section(struct answer *answer, ns_type type, ns_msg *message)
{
	struct record record;
	ns_rr rr;

	for (int i = 0; i < ns_msg_count(*message, ns_s_an); i++) {
		if (ns_parserr(message, ns_s_an, i, &rr))
			return false;
		/* The TTL of a CNAME on the way counts too. */
		if (ns_rr_ttl(rr) < answer->ttl_s)
			answer->ttl_s = ns_rr_ttl(rr);
		if (ns_rr_type(rr) == type && read_record(&record, message, &rr))
			insert(answer, &record);
	}
	return true;
}

void answer_read(struct answer *answer, ns_type type, struct str response)
{
	ns_msg message;

	*answer = (struct answer){ .ttl_s = UINT32_MAX };
	if (ns_initparse(bytes_of(response), (int)response.len, &message) ||
	    !read_section(answer, type, &message))
		*answer = (struct answer){ .problem = "the name server's response is malformed",
					   .failed = true };
}
