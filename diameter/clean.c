/*
 * RFC 6733 would have a message with an unknown mandatory AVP refused. An emergency call is better
 * served by the identities that stand beside it, and freeDiameter 1.2.1 does not refuse such an
 * answer anyway: it fails an assertion, or loses the request.
 */
#include "diameter/codec.h"
#include "diameter/dictionary.h"

enum {
	MAX_DEPTH = 8 /* Rx nests three deep */
};

static unsigned clean_members(msg_or_avp *parent, unsigned depth);

/* Adds to *removed what a peer should have been told about. */
static bool keep(struct avp *avp, unsigned depth, unsigned *removed)
{
	struct dict_object *model = NULL;
	struct avp_hdr *header;

	if (depth == MAX_DEPTH || fd_msg_parse_dict(avp, fd_g_config->cnf_dict, NULL) != 0) {
		++*removed;
		return false;
	}
	fd_msg_model(avp, &model);
	fd_msg_avp_hdr(avp, &header);
	if (!model) {
		*removed += (header->avp_flags & AVP_FLAG_MANDATORY) != 0;
		return false;
	}
	if (header->avp_value && header->avp_code == AC_SESSION_ID &&
	    memchr(header->avp_value->os.data, '\0', header->avp_value->os.len)) {
		++*removed; /* the library would shut down over it */
		return false;
	}
	if (header->avp_value)
		return true;

	/* A group parses even if it has unknown mandatory members; the whole message would not. */
	*removed += clean_members(avp, depth + 1);
	if (dictionary_name_of(avp) != AVP_UNKNOWN ||
	    fd_msg_parse_rules(avp, fd_g_config->cnf_dict, NULL) == 0)
		return true;
	++*removed;
	return false;
}

static unsigned clean_members(msg_or_avp *parent, unsigned depth)
{
	unsigned removed = 0;

	for (struct avp *avp = avp_first(parent), *next; avp; avp = next) {
		next = avp_next(avp);
		if (!keep(avp, depth, &removed))
			fd_msg_free(avp);
	}
	return removed;
}

/*
 * We relay nothing, so whatever reaches us is for us. The library would refuse a request that names
 * another realm, as the ASR of some PCRFs does, and would reroute one by its User-Name.
 */
static void address_to_us(struct msg *request)
{
	union avp_value realm = { .os = { (uint8_t *)fd_g_config->cnf_diamrlm,
					  fd_g_config->cnf_diamrlm_len } };

	for (struct avp *avp = avp_first(request), *next; avp; avp = next) {
		enum avp_name name = dictionary_name_of(avp);

		next = avp_next(avp);
		if (name == AVP_DESTINATION_HOST || name == AVP_USER_NAME ||
		    (name == AVP_DESTINATION_REALM && fd_msg_avp_setvalue(avp, &realm) != 0))
			fd_msg_free(avp);
	}
}

static void match_request(struct msg *answer, struct msg_hdr *header)
{
	struct msg_hdr *request_header;
	struct msg *request = NULL;

	if (fd_msg_answ_getq(answer, &request) != 0 || !request)
		return;
	fd_msg_hdr(request, &request_header);
	header->msg_code = request_header->msg_code;
	header->msg_appl = request_header->msg_appl;
	header->msg_flags &= (uint8_t)(~CMD_FLAG_PROXIABLE | request_header->msg_flags);
}

unsigned clean(struct msg *msg)
{
	unsigned removed = clean_members(msg, 0);
	struct msg_hdr *header;

	fd_msg_hdr(msg, &header);
	if (header->msg_flags & CMD_FLAG_REQUEST)
		address_to_us(msg);
	else
		match_request(msg, header);
	return removed;
}
