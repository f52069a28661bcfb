/* The phone's INVITE or MESSAGE, and what it does when told to get emergency service otherwise. */
#include <stdio.h>
#include <string.h>

#include "pcscf/ims/alternative_service.h"
#include "pcscf/ims/emergency.h"
#include "pcscf/sip/message/body.h"
#include "pcscf/sip/message/name_addr.h"
#include "tools/ecscf/location/xml.h"
#include "tools/lab/ue/location.h"
#include "tools/lab/ue/phone.h"

enum {
	REDIRECTIONS_MAX = 3
};

static const struct registration *choose_registration(const struct phone *phone)
{
	const struct registration *normal = phone->normal.registered ? &phone->normal : NULL;
	const struct registration *sos = phone->emergency.registered ? &phone->emergency : NULL;

	if (!phone->attempt.emergency)
		return normal ? normal : sos;
	if (phone->attempt.anonymous || phone->emergency.refused)
		return NULL;
	return sos ? sos : normal;
}

/* RFC 3966 5.1.5: a local number needs a context. */
static void write_tel(char *uri, size_t size, const struct phone *phone, const char *digits)
{
	const char *domain = phone->settings->domain;

	if (digits[0] == '+')
		snprintf(uri, size, "tel:%s", digits);
	else
		snprintf(uri, size, "tel:%s;phone-context=%s", digits,
			 domain ? domain : "anonymous.invalid");
}

static void on_message_response(void *arg, struct message *response, int error)
{
	struct phone *phone = arg;

	if (response && response->status < 200)
		return;
	phone->request = NULL;
	phone_on_attempt_final(phone, response, error);
}

static void send_message(struct phone *phone, struct message *request)
{
	static const char type[] = "text/plain;charset=UTF-8";
	struct str text = str_of(phone->settings->text);

	if (request && phone->attempt.emergency)
		location_set_body(request, &phone->whereabouts, type, text);
	else if (request)
		message_set_body(request, type, text);
	phone->request = agent_send(phone->agent, request, phone_flow(phone, phone->attempt.within),
				    on_message_response, phone);
	if (!phone->request)
		phone_done(phone, RESULT_BROKEN, "out of memory");
}

static void send_attempt(struct phone *phone)
{
	struct attempt *attempt = &phone->attempt;
	char to[sizeof attempt->uri];

	/* TS 24.229 5.1.6.8.2 step 3. */
	if (attempt->emergency && phone->settings->dialled)
		write_tel(to, sizeof to, phone, phone->settings->dialled);
	else
		str_copy(to, sizeof to, str_of(attempt->uri));
	attempt->within = choose_registration(phone);
	phone->awaited = AWAIT_ANSWER;

	struct message *request =
		phone_request_new(phone, attempt->within, attempt->method, attempt->uri, to);

	if (request)
		message_add(request, H_ACCEPT, "application/sdp, " ALTERNATIVE_SERVICE_TYPE);
	if (strcmp(attempt->method, "INVITE") == 0)
		phone_invite(phone, request);
	else
		send_message(phone, request);
}

static void aim_at_service(struct attempt *attempt, const struct service *service)
{
	attempt->emergency = true;
	str_copy(attempt->uri, sizeof attempt->uri, str_of(service_urn(service).s));
}

void phone_originate(struct phone *phone, const char *method, const char *target)
{
	struct attempt *attempt = &phone->attempt;
	struct service service;

	if (phone->call && strcmp(method, "INVITE") == 0) {
		phone_done(phone, RESULT_BROKEN, "the phone is in a call already");
		return;
	}
	*attempt = (struct attempt){ .method = method };
	if (strchr(target, ':')) {
		str_copy(attempt->uri, sizeof attempt->uri, str_of(target));
		attempt->emergency = dialled_parse(str_of(target)).kind == DIALLED_SERVICE;
	} else if (service_parse(&service, str_of(target)) == 0) {
		aim_at_service(attempt, &service);
	} else {
		write_tel(attempt->uri, sizeof attempt->uri, phone, target);
	}
	send_attempt(phone);
}

/* Whether the response has a body of type "emergency" (TS 24.229 7.6). */
static bool read_alternative(const struct message *response, enum alternative_action *action)
{
	struct body_part part;
	const char *why;
	xmlDoc *document = body_find(response, ALTERNATIVE_SERVICE_TYPE, &part)
				   ? xml_parse(part.content, &why)
				   : NULL;
	xmlNode *service = xml_find(xmlDocGetRootElement(document), "alternative-service");
	bool emergency = str_equal(xml_text(xml_find(service, "type")), "emergency");
	struct str name = xml_text(xml_find(service, "action"));

	if (str_equal(name, "emergency-registration"))
		*action = ACTION_EMERGENCY_REGISTRATION;
	else if (str_equal(name, "anonymous-emergencycall"))
		*action = ACTION_ANONYMOUS_EMERGENCY_CALL;
	else
		*action = ACTION_NONE;
	xmlFreeDoc(document);
	return emergency;
}

/* 5.1.3.1: else any callee could make the phone call for help. */
static bool is_from_pcscf(struct phone *phone, const struct message *response)
{
	const struct registration *within = phone->attempt.within;
	struct name_addr asserted;

	if (!within || !within->path[0] ||
	    (message_name_addr(response, H_P_ASSERTED_IDENTITY, &asserted) == 0 &&
	     uri_equal(asserted.uri, str_of(within->path))))
		return true;
	ladder_note(&phone->ladder, "ignores the 380, which does not assert the URI in our Path");
	return false;
}

/* Whether that changes the Request-URI. */
static bool take_service(struct attempt *attempt, const struct message *response)
{
	struct dialled before = dialled_parse(str_of(attempt->uri));
	struct service service = { "sos" };
	struct name_addr contact;

	if (message_name_addr(response, H_CONTACT, &contact) == 0 &&
	    dialled_parse(contact.uri).kind == DIALLED_SERVICE)
		service = dialled_parse(contact.uri).service;
	else if (attempt->emergency)
		return false;
	aim_at_service(attempt, &service);
	return before.kind != DIALLED_SERVICE || strcmp(before.service.name, service.name) != 0;
}

/* However the registration went, the call is made (5.1.6.2). */
static void on_registered(struct phone *phone, const struct message *response UNUSED,
			  int error UNUSED)
{
	phone->attempt.anonymous = !phone->emergency.registered;
	send_attempt(phone);
}

/* Whether the phone has something else to try. */
static bool follow(struct phone *phone, const struct message *response)
{
	struct attempt *attempt = &phone->attempt;
	bool redirected = response->status == 380;
	enum alternative_action action;

	if (++attempt->redirections > REDIRECTIONS_MAX || !read_alternative(response, &action) ||
	    (redirected ? !is_from_pcscf(phone, response) : !attempt->emergency))
		return false;

	bool changed = redirected && take_service(attempt, response);

	if (action == ACTION_EMERGENCY_REGISTRATION && !attempt->has_registered &&
	    phone->settings->impu) {
		ladder_note(&phone->ladder, "registers for emergency, to call %s", attempt->uri);
		attempt->has_registered = true;
		registration_start(&phone->emergency, phone->settings->expires_s, on_registered);
		return true;
	}
	if (action == ACTION_ANONYMOUS_EMERGENCY_CALL && attempt->within)
		changed = attempt->anonymous = true;
	if (changed) {
		ladder_note(&phone->ladder, "tries again%s, with %s",
			    attempt->anonymous ? " anonymously" : "", attempt->uri);
		send_attempt(phone);
	}
	return changed;
}

void phone_on_attempt_final(struct phone *phone, const struct message *response, int error)
{
	phone_saw(phone, response);
	if (!response || (response->status != 380 && response->status != 403) ||
	    !follow(phone, response))
		phone_done_by(phone, response, error);
}
