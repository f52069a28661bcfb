#include "diameter/codec.h"
#include "diameter/fields.h"

/* After a failure it adds nothing more, so that the outcome is checked once. */
struct encoder {
	struct msg *msg;
	bool failed;
};

static struct avp *add(struct encoder *encoder, msg_or_avp *parent, enum avp_name name,
		       union avp_value *value)
{
	struct avp *avp = NULL;

	if (encoder->failed)
		return NULL;
	if (fd_msg_avp_new(dictionary_avp(name), 0, &avp) == 0 &&
	    (!value || fd_msg_avp_setvalue(avp, value) == 0) &&
	    fd_msg_avp_add(parent, MSG_BRW_LAST_CHILD, avp) == 0)
		return avp;
	if (avp)
		fd_msg_free(avp);
	encoder->failed = true;
	return NULL;
}

static struct avp *add_group(struct encoder *encoder, msg_or_avp *parent, enum avp_name name)
{
	return add(encoder, parent, name, NULL);
}

static void add_number(struct encoder *encoder, msg_or_avp *parent, enum avp_name name,
		       uint32_t number)
{
	add(encoder, parent, name, &(union avp_value){ .u32 = number });
}

static void add_text(struct encoder *encoder, msg_or_avp *parent, enum avp_name name,
		     struct rx_text text)
{
	if (text.p)
		add(encoder, parent, name,
		    &(union avp_value){ .os = { (uint8_t *)text.p, text.len } });
}

static void add_field(struct encoder *encoder, msg_or_avp *parent, const struct field *field,
		      const void *member)
{
	const struct rx_number *number = member;
	const struct rx_text *texts = member;

	switch (field->type) {
	case FIELD_NUMBER:
		if (number->present)
			add_number(encoder, parent, field->name, number->value);
		break;
	case FIELD_SET:
		for (uint32_t set = *(const uint32_t *)member, value = 0; set; set >>= 1, value++)
			if (set & 1)
				add_number(encoder, parent, field->name, value);
		break;
	case FIELD_TEXT:
		add_text(encoder, parent, field->name, texts[0]);
		break;
	case FIELD_TEXTS:
		add_text(encoder, parent, field->name, texts[0]);
		add_text(encoder, parent, field->name, texts[1]);
		break;
	}
}

static void add_fields(struct encoder *encoder, msg_or_avp *parent, const struct field *fields,
		       const void *from)
{
	for (const struct field *field = fields; field->name; field++)
		add_field(encoder, parent, field, (const char *)from + field->offset);
}

static void add_component(struct encoder *encoder, const struct rx_component *component)
{
	struct avp *group = add_group(encoder, encoder->msg, AVP_MEDIA_COMPONENT_DESCRIPTION);

	add_fields(encoder, group, component_fields, component);
	for (size_t i = 0; i < component->sub_count; i++)
		add_fields(encoder, add_group(encoder, group, AVP_MEDIA_SUB_COMPONENT),
			   sub_component_fields, &component->subs[i]);
}

static void add_subscription(struct encoder *encoder, uint32_t type, struct rx_text data)
{
	struct avp *group;

	if (!data.p)
		return;
	group = add_group(encoder, encoder->msg, AVP_SUBSCRIPTION_ID);
	add_number(encoder, group, AVP_SUBSCRIPTION_ID_TYPE, type);
	add_text(encoder, group, AVP_SUBSCRIPTION_ID_DATA, data);
}

static void add_identities(struct encoder *encoder, const struct rx_message *message)
{
	struct avp *group;

	add_subscription(encoder, END_USER_E164, message->e164);
	add_subscription(encoder, END_USER_IMSI, message->imsi);
	add_subscription(encoder, END_USER_SIP_URI, message->sip_uri);
	if (message->imeisv.p) {
		group = add_group(encoder, encoder->msg, AVP_USER_EQUIPMENT_INFO);
		add_number(encoder, group, AVP_USER_EQUIPMENT_INFO_TYPE, EQUIPMENT_IMEISV);
		add_text(encoder, group, AVP_USER_EQUIPMENT_INFO_VALUE, message->imeisv);
	}
	if (message->imeisv_extension.p) {
		group = add_group(encoder, encoder->msg, AVP_USER_EQUIPMENT_INFO_EXTENSION);
		add_text(encoder, group, AVP_USER_EQUIPMENT_INFO_IMEISV, message->imeisv_extension);
	}
}

static void add_features(struct encoder *encoder, uint32_t features)
{
	struct avp *group = add_group(encoder, encoder->msg, AVP_SUPPORTED_FEATURES);

	add_number(encoder, group, AVP_VENDOR_ID, VENDOR_3GPP);
	add_number(encoder, group, AVP_FEATURE_LIST_ID, FEATURE_LIST_1);
	add_number(encoder, group, AVP_FEATURE_LIST, features);
}

static void add_result(struct encoder *encoder, const struct rx_message *answer)
{
	struct avp *group;

	if (!answer->experimental) {
		add_number(encoder, encoder->msg, AVP_RESULT_CODE, answer->result);
		return;
	}
	group = add_group(encoder, encoder->msg, AVP_EXPERIMENTAL_RESULT);
	add_number(encoder, group, AVP_VENDOR_ID, VENDOR_3GPP);
	add_number(encoder, group, AVP_EXPERIMENTAL_RESULT_CODE, answer->result);
}

static void add_origin(struct encoder *encoder)
{
	add_text(encoder, encoder->msg, AVP_ORIGIN_HOST, rx_text(fd_g_config->cnf_diamid));
	add_text(encoder, encoder->msg, AVP_ORIGIN_REALM, rx_text(fd_g_config->cnf_diamrlm));
}

static void add_content(struct encoder *encoder, const struct rx_message *message)
{
	add_fields(encoder, encoder->msg, message_fields, message);
	if (message->features.present)
		add_features(encoder, message->features.value);
	add_identities(encoder, message);
	for (size_t i = 0; i < message->flows_count; i++)
		add_fields(encoder, add_group(encoder, encoder->msg, AVP_FLOWS), flows_fields,
			   &message->flows[i]);
	for (size_t i = 0; i < message->component_count; i++)
		add_component(encoder, &message->components[i]);
}

static struct msg *finish(struct encoder *encoder)
{
	if (!encoder->failed)
		return encoder->msg;
	fd_msg_free(encoder->msg);
	return NULL;
}

/* Session-Id is an AVP like any other here: the library's session table is small, and racy. */
struct msg *encode_request(const struct rx_message *request, const char *peer_realm)
{
	struct encoder encoder = { 0 };
	struct msg_hdr *header;

	if (fd_msg_new(dictionary_request(request->command), MSGFL_ALLOC_ETEID, &encoder.msg) != 0)
		return NULL;
	fd_msg_hdr(encoder.msg, &header);
	header->msg_appl = RX_APPLICATION;

	add_text(&encoder, encoder.msg, AVP_SESSION_ID, request->session_id);
	add_number(&encoder, encoder.msg, AVP_AUTH_APPLICATION_ID, RX_APPLICATION);
	add_origin(&encoder);
	add_text(&encoder, encoder.msg, AVP_DESTINATION_REALM,
		 request->destination_realm.p ? request->destination_realm : rx_text(peer_realm));
	/* Rx can do without it, but peers that apply the base protocol's grammar cannot. */
	if (request->command == RX_RE_AUTH)
		add_number(&encoder, encoder.msg, AVP_RE_AUTH_REQUEST_TYPE, 0);
	add_content(&encoder, request);
	return finish(&encoder);
}

struct msg *encode_answer(struct msg *request, const struct rx_message *answer)
{
	bool error = !answer->experimental && rx_result_is_protocol_error(answer->result);
	struct encoder encoder = { request, false };
	struct msg_hdr *header;

	encoder.failed = fd_msg_new_answer_from_req(fd_g_config->cnf_dict, &encoder.msg,
						    error ? MSGFL_ANSW_ERROR : 0) != 0;
	fd_msg_hdr(encoder.msg, &header);
	if (!error && (header->msg_code == RX_AA || header->msg_code == GX_CREDIT_CONTROL))
		add_number(&encoder, encoder.msg, AVP_AUTH_APPLICATION_ID, header->msg_appl);
	add_origin(&encoder);
	add_result(&encoder, answer);
	add_content(&encoder, answer);
	return finish(&encoder);
}

struct msg *encode_disconnect(void)
{
	struct encoder encoder = { 0 };

	if (fd_msg_new(dictionary_request(CC_DISCONNECT_PEER), MSGFL_ALLOC_ETEID, &encoder.msg) !=
	    0)
		return NULL;
	add_origin(&encoder);
	add_number(&encoder, encoder.msg, AVP_DISCONNECT_CAUSE, ACV_DC_REBOOTING);
	return finish(&encoder);
}
