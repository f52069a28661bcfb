/*
 * The dictionary is the PCRF's. It may lack an AVP or give it another type than the standard does,
 * so no value is read or written before its type has been checked.
 */
#include "diameter/identities/avps.h"

/* An AVP's vendor and code as one number. */
#define OF_3GPP(code) (UINT64_C(10415) << 32 | (code))

#define FRAMED_IP_ADDRESS 8
#define FRAMED_IPV6_PREFIX 97
#define CC_REQUEST_TYPE 416
#define SUBSCRIPTION_ID 443
#define SUBSCRIPTION_ID_DATA 444
#define SUBSCRIPTION_ID_TYPE 450
#define USER_EQUIPMENT_INFO 458
#define USER_EQUIPMENT_INFO_TYPE 459
#define USER_EQUIPMENT_INFO_VALUE 460
#define USER_EQUIPMENT_INFO_EXTENSION 653
#define IP_DOMAIN_ID OF_3GPP(537)
#define AF_REQUESTED_DATA OF_3GPP(551)
#define EVENT_TRIGGER OF_3GPP(1006)

enum {
	EPC_LEVEL_IDENTITIES = 1,  /* TS 29.214 5.3.50 */
	UE_IP_ADDRESS_RELEASE = 19 /* TS 29.212 5.3.7 */
};

/* Each identity travels as a group of a type and a value (RFC 4006 8.46 and 8.49). */
static const struct form {
	avp_code_t group, type_avp, value_avp;
	uint32_t type;
	size_t min_len, max_len;
	bool digits; /* an IMEISV comes as text or as BCD, and is passed on as it came */
} forms[IDENTITY_COUNT] = {
	[MSISDN] = { SUBSCRIPTION_ID, SUBSCRIPTION_ID_TYPE, SUBSCRIPTION_ID_DATA, 0, 1, 15, true },
	[IMSI] = { SUBSCRIPTION_ID, SUBSCRIPTION_ID_TYPE, SUBSCRIPTION_ID_DATA, 1, 6, 15, true },
	[IMEISV] = { USER_EQUIPMENT_INFO, USER_EQUIPMENT_INFO_TYPE, USER_EQUIPMENT_INFO_VALUE, 0, 8,
		     IDENTITY_MAX, false },
};

/* Enumerated and Unsigned32 have the same four octets. */
static bool has_type(struct dict_object *model, enum dict_avp_basetype type)
{
	struct dict_avp_data data;

	return model && fd_dict_getval(model, &data) == 0 &&
	       type == (data.avp_basetype == AVP_TYPE_INTEGER32 ? AVP_TYPE_UNSIGNED32
								: data.avp_basetype);
}

static struct avp *browse(msg_or_avp *from, enum msg_brw_dir direction)
{
	msg_or_avp *found;

	return fd_msg_browse_internal(from, direction, &found, NULL) == 0 ? found : NULL;
}

static uint64_t name_of(struct avp *avp)
{
	struct avp_hdr *header;

	if (fd_msg_avp_hdr(avp, &header) != 0)
		return 0;
	return (header->avp_flags & AVP_FLAG_VENDOR ? (uint64_t)header->avp_vendor << 32 : 0) |
	       header->avp_code;
}

static const union avp_value *value_of(struct avp *avp, enum dict_avp_basetype type)
{
	struct dict_object *model;
	struct avp_hdr *header;

	if (!avp || fd_msg_model(avp, &model) != 0 || !has_type(model, type) ||
	    fd_msg_avp_hdr(avp, &header) != 0)
		return NULL;
	return header->avp_value;
}

static uint32_t number_of(struct avp *avp, uint32_t otherwise)
{
	const union avp_value *value = value_of(avp, AVP_TYPE_UNSIGNED32);

	return value ? value->u32 : otherwise;
}

/* NULL unless the group has exactly one such member. */
static struct avp *member_of(struct avp *group, avp_code_t code)
{
	struct avp *found = NULL;

	for (struct avp *avp = browse(group, MSG_BRW_FIRST_CHILD); avp;
	     avp = browse(avp, MSG_BRW_NEXT)) {
		if (name_of(avp) != code)
			continue;
		if (found)
			return NULL;
		found = avp;
	}
	return found;
}

/* RFC 3162 2.3: a reserved octet, the length in bits, and at least the octets that hold them. */
static bool read_prefix(const uint8_t *data, size_t len, struct prefix *prefix)
{
	size_t needed;

	if (len < 2 || len > 2 + sizeof(prefix->octets))
		return false;
	needed = (data[1] + 7U) / 8;
	if (needed == 0 || needed > len - 2)
		return false;
	*prefix = (struct prefix){ .bits = data[1] };
	memcpy(prefix->octets, data + 2, needed);
	prefix->octets[needed - 1] &= (uint8_t)(0xff << (8 * needed - prefix->bits));
	return true;
}

/* False if the AVP is no well-formed address, or if there already is one of its family. */
static bool read_address(struct avp *avp, struct addresses *addresses)
{
	const union avp_value *value = value_of(avp, AVP_TYPE_OCTETSTRING);
	struct prefix *ipv4 = &addresses->of[IPV4], *ipv6 = &addresses->of[IPV6];

	if (!value)
		return false;
	if (name_of(avp) == FRAMED_IPV6_PREFIX)
		return ipv6->bits == 0 && read_prefix(value->os.data, value->os.len, ipv6);
	if (name_of(avp) != FRAMED_IP_ADDRESS || value->os.len != 4 || ipv4->bits != 0)
		return false;
	memcpy(ipv4->octets, value->os.data, 4);
	ipv4->bits = 32;
	return true;
}

static bool is_well_formed(const union avp_value *value, const struct form *form)
{
	if (!value || value->os.len < form->min_len || value->os.len > form->max_len)
		return false;
	for (size_t i = 0; form->digits && i < value->os.len; i++)
		if (value->os.data[i] < '0' || value->os.data[i] > '9')
			return false;
	return true;
}

/* False if the group contradicts an earlier one. */
static bool read_identity(struct avp *group, const struct form *form, struct identity *identity)
{
	const union avp_value *value =
		value_of(member_of(group, form->value_avp), AVP_TYPE_OCTETSTRING);

	if (name_of(group) != form->group || !is_well_formed(value, form) ||
	    number_of(member_of(group, form->type_avp), UINT32_MAX) != form->type)
		return true;
	if (identity->len > 0)
		return identity->len == value->os.len &&
		       memcmp(identity->octets, value->os.data, identity->len) == 0;
	identity->len = (uint8_t)value->os.len;
	memcpy(identity->octets, value->os.data, identity->len);
	return true;
}

static void read_session_id(struct avp *avp, struct summary *summary)
{
	const union avp_value *value = value_of(avp, AVP_TYPE_OCTETSTRING);

	if (summary->session.octets)
		summary->ambiguous = true;
	else if (value)
		summary->session = (struct session_id){ value->os.data, value->os.len };
}

static void read_avp(struct avp *avp, struct summary *summary)
{
	switch (name_of(avp)) {
	case AC_SESSION_ID:
		read_session_id(avp, summary);
		break;
	case AC_RESULT_CODE:
		summary->succeeded = number_of(avp, 0) == ER_DIAMETER_SUCCESS;
		break;
	case CC_REQUEST_TYPE:
		summary->request_type = number_of(avp, 0);
		break;
	case EVENT_TRIGGER:
		/* One that the dictionary lacks cannot be read, and might be the release. */
		summary->releases_address |=
			number_of(avp, UE_IP_ADDRESS_RELEASE) == UE_IP_ADDRESS_RELEASE;
		break;
	case AF_REQUESTED_DATA:
		/* Older dictionaries lack it, but identities are all that it can ask for. */
		summary->asks_identities =
			number_of(avp, EPC_LEVEL_IDENTITIES) & EPC_LEVEL_IDENTITIES;
		break;
	case FRAMED_IP_ADDRESS:
	case FRAMED_IPV6_PREFIX:
		summary->ambiguous |= !read_address(avp, &summary->addresses);
		break;
	case IP_DOMAIN_ID:
		summary->ambiguous = true; /* several gateways give out the same addresses */
		break;
	case SUBSCRIPTION_ID:
	case USER_EQUIPMENT_INFO:
	case USER_EQUIPMENT_INFO_EXTENSION:
		summary->has_identities = true;
		for (enum identity_kind kind = 0; kind < IDENTITY_COUNT; kind++)
			summary->ambiguous |=
				!read_identity(avp, &forms[kind], &summary->identities.of[kind]);
		break;
	default:
		break;
	}
}

struct summary avps_summarise(struct msg *msg)
{
	struct summary summary = { 0 };

	for (struct avp *avp = browse(msg, MSG_BRW_FIRST_CHILD); avp;
	     avp = browse(avp, MSG_BRW_NEXT))
		read_avp(avp, &summary);
	return summary;
}

void avps_each_address(struct msg *msg, void (*visit)(const struct addresses *address))
{
	for (struct avp *avp = browse(msg, MSG_BRW_FIRST_CHILD); avp;
	     avp = browse(avp, MSG_BRW_NEXT)) {
		struct addresses address = { 0 };

		if (read_address(avp, &address))
			visit(&address);
	}
}

/* Returns the parent's new last member, or NULL. A group has no value. */
static struct avp *append(msg_or_avp *parent, struct dictionary *dictionary, avp_code_t code,
			  enum dict_avp_basetype type, union avp_value *value)
{
	struct dict_object *model;
	struct avp *avp;

	if (fd_dict_search(dictionary, DICT_AVP, AVP_BY_CODE, &code, &model, 0) != 0 ||
	    !has_type(model, type) || fd_msg_avp_new(model, 0, &avp) != 0)
		return NULL;
	if ((!value || fd_msg_avp_setvalue(avp, value) == 0) &&
	    fd_msg_avp_add(parent, MSG_BRW_LAST_CHILD, avp) == 0)
		return avp;
	fd_msg_free(avp);
	return NULL;
}

static void add_identity(struct msg *answer, struct dictionary *dictionary, const struct form *form,
			 struct identity identity)
{
	union avp_value type = { .u32 = form->type };
	union avp_value value = { .os = { identity.octets, identity.len } };
	struct avp *group = append(answer, dictionary, form->group, AVP_TYPE_GROUPED, NULL);

	if (group && !(append(group, dictionary, form->type_avp, AVP_TYPE_UNSIGNED32, &type) &&
		       append(group, dictionary, form->value_avp, AVP_TYPE_OCTETSTRING, &value)))
		fd_msg_free(group); /* which also takes it out of the answer */
}

void avps_add_identities(struct msg *answer, struct msg *request,
			 const struct identities *identities)
{
	struct dictionary *dictionary;
	struct dict_object *command;

	if (fd_msg_model(request, &command) != 0 || !command ||
	    fd_dict_getdict(command, &dictionary) != 0)
		return;
	for (enum identity_kind kind = 0; kind < IDENTITY_COUNT; kind++)
		if (identities->of[kind].len > 0)
			add_identity(answer, dictionary, &forms[kind], identities->of[kind]);
}
