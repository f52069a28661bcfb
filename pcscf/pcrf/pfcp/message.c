#include "pcscf/pcrf/pfcp/message.h"

#include <errno.h>

#include "pcscf/base/table.h"
#include "pcscf/ims/imei.h"

/* Table 8.1.2-1. */
enum element_type {
	CREATE_PDR = 1,
	PDI = 2,
	CREATED_PDR = 8,
	UPDATE_PDR = 9,
	REMOVE_PDR = 15,
	CAUSE = 19,
	PDR_ID = 56,
	F_SEID = 57,
	FQ_CSID = 65,
	UE_IP_ADDRESS = 93,
	RECOVERY_TIME_STAMP = 96,
	CREATE_TRAFFIC_ENDPOINT = 127,
	CREATED_TRAFFIC_ENDPOINT = 128,
	UPDATE_TRAFFIC_ENDPOINT = 129,
	REMOVE_TRAFFIC_ENDPOINT = 130,
	TRAFFIC_ENDPOINT_ID = 131,
	USER_ID = 141,
	REPORT_FLAGS = 161,
	UPDATED_PDR = 256,
};

/* The flags of the header (7.2.2), and of the elements that have any (8.2). */
enum {
	HEADER_SEID = 0x01,
	HEADER_FOLLOW_ON = 0x04,
	ADDRESS_V6 = 0x01, /* these two also in an F-SEID */
	ADDRESS_V4 = 0x02,
	ADDRESS_DELEGATED = 0x08,
	ADDRESS_CHOOSE_V4 = 0x10,
	ADDRESS_CHOOSE_V6 = 0x20,
	ADDRESS_PREFIX_LENGTH = 0x40,
	USER_IMSI = 0x01,
	USER_IMEI = 0x02,
	USER_MSISDN = 0x04,
	REPORT_PSDBU = 0x01,
};

enum {
	VERSION = 1,
	FIRST_REJECTION = 64,
	USUAL_PREFIX = 64,
	SHORTEST_PREFIX = 32, /* no one subscriber has more than a whole provider */
	RULE_BITS = 64,
	MAX_DIGITS = 16,
};

struct element {
	enum element_type type;
	struct octets value;
};

/* False at the end, and for an element that is cut short, which leaves rest overrun. */
static bool next_element(struct octets *rest, struct element *element)
{
	if (!rest->len)
		return false;
	element->type = octets_u16(rest);
	element->value = octets_take(rest, octets_u16(rest));
	return !rest->overrun;
}

static bool add_address(struct pfcp_message *message, const struct addr *addr, unsigned bits,
			uint64_t rule)
{
	struct prefix prefix = prefix_of(addr, bits);
	size_t i = 0;

	if (addr_is_any(&prefix.addr))
		return true;
	while (i < message->address_count &&
	       memcmp(&message->addresses[i].prefix, &prefix, sizeof prefix) != 0)
		i++;
	if (i == PFCP_MAX_ADDRESSES)
		return false;
	message->address_count += i == message->address_count;
	message->addresses[i].prefix = prefix;
	message->addresses[i].rules |= rule;
	return true;
}

/* 8.2.62. An SMF that lets the UPF choose sends no address, or zeros; the answer then has it. */
static bool read_ue_address(struct pfcp_message *message, struct octets value, uint64_t rule)
{
	unsigned flags = octets_u8(&value);
	bool has_v4 = (flags & ADDRESS_V4) && !((flags & ADDRESS_CHOOSE_V4) && value.len < 4);
	struct addr v4 = has_v4 ? octets_addr(&value, AF_INET) : (struct addr){ 0 };
	bool has_v6 = (flags & ADDRESS_V6) && !((flags & ADDRESS_CHOOSE_V6) && value.len < 16);
	struct addr v6 = has_v6 ? octets_addr(&value, AF_INET6) : (struct addr){ 0 };
	int bits = USUAL_PREFIX;

	if (has_v6 && (flags & ADDRESS_DELEGATED))
		bits -= octets_u8(&value);
	if (has_v6 && (flags & ADDRESS_PREFIX_LENGTH))
		bits = octets_u8(&value);
	if (value.overrun || bits < SHORTEST_PREFIX || bits > 128)
		return false;
	return (!has_v4 || add_address(message, &v4, 32, rule)) &&
	       (!has_v6 || add_address(message, &v6, (unsigned)bits, rule));
}

static bool read_ue_addresses(struct pfcp_message *message, struct octets group, uint64_t rule)
{
	struct element element;

	while (next_element(&group, &element)) {
		if (element.type != UE_IP_ADDRESS)
			continue;
		message->replaced_rules |= rule;
		if (!read_ue_address(message, element.value, rule))
			return false;
	}
	return !group.overrun;
}

/* 0 if the group has no id. Both kinds are usually numbered from 1, so they start far apart. */
static uint64_t rule_of(struct octets group)
{
	struct element element;

	while (next_element(&group, &element)) {
		if (element.type == PDR_ID && element.value.len >= 2)
			return UINT64_C(1) << octets_u16(&element.value) % RULE_BITS;
		if (element.type == TRAFFIC_ENDPOINT_ID && element.value.len >= 1)
			return UINT64_C(1)
			       << (octets_u8(&element.value) + RULE_BITS / 2) % RULE_BITS;
	}
	return 0;
}

/* An update that names no address leaves the rule's as they are: Open5GS does not repeat them. */
static bool read_rule(struct pfcp_message *message, struct octets group)
{
	uint64_t rule = rule_of(group);
	struct element element;

	if (!rule || !read_ue_addresses(message, group, rule))
		return false;
	while (next_element(&group, &element))
		if (element.type == PDI && !read_ue_addresses(message, element.value, rule))
			return false;
	return true;
}

/* 8.2.37. */
static void read_f_seid(struct pfcp_f_seid *f_seid, struct octets *value)
{
	unsigned flags = octets_u8(value);

	*f_seid = (struct pfcp_f_seid){ .present = true, .seid = octets_number(value, 8) };
	if (flags & ADDRESS_V4)
		f_seid->ipv4 = octets_addr(value, AF_INET);
	if (flags & ADDRESS_V6)
		f_seid->ipv6 = octets_addr(value, AF_INET6);
}

/* A length, then digits in TBCD. The text is empty if they are too many. */
static struct str read_digits(char text[MAX_DIGITS], struct octets *value)
{
	static const char hex[] = "0123456789ABCDEF";
	struct octets packed = octets_take(value, octets_u8(value));
	size_t len = 0;

	for (size_t i = 0; packed.len <= MAX_DIGITS / 2 && i < packed.len; i++) {
		text[len++] = hex[packed.p[i] & 0xf];
		text[len++] = hex[packed.p[i] >> 4];
	}
	while (len && text[len - 1] == 'F')
		len--;
	return (struct str){ text, len };
}

/* 8.2.101. A field that is no such number stays unknown. */
static void read_user_id(struct identity *identity, struct octets *value)
{
	unsigned flags = octets_u8(value);
	char text[MAX_DIGITS];
	struct str digits;

	*identity = (struct identity){ .imsi = "" };
	if (flags & USER_IMSI)
		identity_set_imsi(identity, read_digits(text, value));
	if ((flags & USER_IMEI) && str_is_digits(digits = read_digits(text, value)))
		imeisv_decode(identity, digits);
	if (flags & USER_MSISDN)
		identity_set_msisdn(identity, read_digits(text, value));
}

static bool has_set(const struct pfcp_sets *sets, uint32_t hash)
{
	for (size_t i = 0; i < sets->count; i++)
		if (sets->hashes[i] == hash)
			return true;
	return false;
}

static void add_set(struct pfcp_sets *sets, uint32_t hash)
{
	if (has_set(sets, hash))
		return;
	if (sets->count < PFCP_MAX_SETS)
		sets->hashes[sets->count++] = hash;
	else
		sets->overflowed = true;
}

/* 8.2.46: a node's address, and the numbers that it has given to sets. */
static void read_fq_csid(struct pfcp_sets *sets, struct octets *value)
{
	unsigned first = octets_u8(value);
	struct {
		struct addr node;
		uint16_t number;
	} set = { .node = octets_addr(value, first >> 4 == 1 ? AF_INET6 : AF_INET) };

	for (unsigned i = 0; i < (first & 0xf); i++) {
		set.number = octets_u16(value);
		add_set(sets, (uint32_t)table_hash(&set, sizeof set));
	}
}

static bool read_element(struct pfcp_message *message, enum element_type type, struct octets value)
{
	unsigned cause;

	switch (type) {
	case CREATE_PDR:
	case CREATED_PDR:
	case UPDATE_PDR:
	case UPDATED_PDR:
	case CREATE_TRAFFIC_ENDPOINT:
	case CREATED_TRAFFIC_ENDPOINT:
	case UPDATE_TRAFFIC_ENDPOINT:
		return read_rule(message, value);
	case REMOVE_PDR:
	case REMOVE_TRAFFIC_ENDPOINT:
		message->replaced_rules |= rule_of(value);
		break;
	case CAUSE:
		cause = octets_u8(&value);
		message->accepted = cause > 0 && cause < FIRST_REJECTION;
		break;
	case F_SEID:
		read_f_seid(&message->f_seid, &value);
		break;
	case FQ_CSID:
		if (value.len)
			read_fq_csid(&message->sets, &value);
		break;
	case RECOVERY_TIME_STAMP:
		message->recovery = octets_u32(&value);
		break;
	case USER_ID:
		message->has_user_id = true;
		read_user_id(&message->identity, &value);
		break;
	case REPORT_FLAGS:
		message->deleted_by_upf = octets_u8(&value) & REPORT_PSDBU;
		break;
	default:
		break;
	}
	return !value.overrun;
}

int pfcp_message_read(struct pfcp_message *message, struct octets *datagram)
{
	unsigned flags = octets_u8(datagram);
	unsigned type = octets_u8(datagram);
	struct octets body = octets_take(datagram, octets_u16(datagram));
	bool about_session = type >= PFCP_ESTABLISHMENT_REQUEST;
	struct element element;

	if (flags >> 5 != VERSION || (about_session && !(flags & HEADER_SEID)))
		return -EBADMSG;
	*message = (struct pfcp_message){ .type = type,
					  .hash = table_hash(body.p, body.len),
					  .has_successor = flags & HEADER_FOLLOW_ON };
	if (flags & HEADER_SEID)
		message->seid = octets_number(&body, 8);
	message->sequence = octets_u32(&body) >> 8;
	while (next_element(&body, &element))
		if (!read_element(message, element.type, element.value))
			return -EBADMSG;
	if (type == PFCP_ESTABLISHMENT_REQUEST && !message->f_seid.present)
		return -EBADMSG;
	return body.overrun ? -EBADMSG : 0;
}

void pfcp_sets_merge(struct pfcp_sets *sets, const struct pfcp_sets *more)
{
	sets->overflowed |= more->overflowed;
	for (size_t i = 0; i < more->count; i++)
		add_set(sets, more->hashes[i]);
}

bool pfcp_sets_may_meet(const struct pfcp_sets *a, const struct pfcp_sets *b)
{
	for (size_t i = 0; i < a->count; i++)
		if (has_set(b, a->hashes[i]))
			return true;
	return a->overflowed || b->overflowed;
}
