/* The phone's subscription to its own registration state (TS 24.229 5.1.1.3, 5.1.1.7). */
#include <string.h>

#include "pcscf/sip/message/body.h"
#include "tools/ecscf/location/xml.h"
#include "tools/lab/ue/phone.h"

#define REGINFO_TYPE "application/reginfo+xml"

/* The 2xx and the first NOTIFY come in either order (RFC 6665 4.1.2.4). */
static void finish_if_complete(struct phone *phone)
{
	if (phone->awaited == AWAIT_NOTIFY && phone->notified && !phone->request)
		phone_done(phone, RESULT_DONE, NULL);
}

static void on_response(void *arg, struct message *response, int error)
{
	struct phone *phone = arg;

	if (response && response->status < 200)
		return;
	phone->request = NULL;
	phone_saw(phone, response);
	if (response && response->status < 300)
		finish_if_complete(phone);
	else
		phone_done_by(phone, response, error);
}

void phone_subscribe(struct phone *phone)
{
	const struct registration *within = &phone->normal;

	if (!within->registered) {
		phone_done(phone, RESULT_BROKEN, "the phone has no normal registration");
		return;
	}
	struct message *request =
		phone_request_new(phone, within, "SUBSCRIBE", within->identity, within->identity);

	if (request) {
		str_copy(phone->subscription, sizeof phone->subscription, str_of(request->call_id));
		message_add(request, H_CONTACT, "%s", phone_contact(phone, within).s);
		message_add(request, H_EVENT, "reg");
		message_add(request, H_ACCEPT, REGINFO_TYPE);
		message_add(request, H_EXPIRES, "%u", phone->settings->expires_s);
	}
	phone->awaited = AWAIT_NOTIFY;
	phone->notified = false;
	phone->request =
		agent_send(phone->agent, request, phone_flow(phone, within), on_response, phone);
	if (!phone->request)
		phone_done(phone, RESULT_BROKEN, "out of memory");
}

static void read_contact(struct phone *phone, xmlNode *contact)
{
	if (!phone->normal.registered ||
	    !str_equal(xml_attribute(contact, "state"), "terminated") ||
	    !registration_has_contact(&phone->normal, xml_text(xml_find(contact, "uri"))))
		return;
	phone->normal.registered = false;
	ladder_note(&phone->ladder, "the network has ended the registration: %.*s",
		    STR_ARG(xml_attribute(contact, "event")));
}

/* RFC 3680 5. */
static void read_reginfo(struct phone *phone, const struct message *notify)
{
	struct body_part part;
	const char *why;
	xmlDoc *document =
		body_find(notify, REGINFO_TYPE, &part) ? xml_parse(part.content, &why) : NULL;
	xmlNode *root = xmlDocGetRootElement(document);

	for (xmlNode *node = root; node; node = xml_next(node, root))
		if (xml_is(node, "contact"))
			read_contact(phone, node);
	xmlFreeDoc(document);
}

void phone_on_notify(struct phone *phone, struct server_tx *tx)
{
	const struct message *notify = server_tx_request(tx);

	if (strcmp(notify->call_id, phone->subscription) != 0) {
		agent_reply(phone->agent, tx, 481);
		return;
	}
	read_reginfo(phone, notify);
	agent_reply(phone->agent, tx, 200);
	phone->notified = true;
	if (phone->awaited == AWAIT_DEREGISTRATION)
		phone_await_deregistration(phone);
	else
		finish_if_complete(phone);
}

void phone_await_deregistration(struct phone *phone)
{
	if (!phone->notified)
		phone_done(phone, RESULT_BROKEN, "only a phone that has subscribed is told");
	else if (phone->normal.registered)
		phone->awaited = AWAIT_DEREGISTRATION;
	else
		phone_done(phone, RESULT_DONE, NULL);
}
