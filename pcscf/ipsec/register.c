/* A forwarded REGISTER and its responses (TS 24.229 5.2.2.2, RFC 3329 2.3). */
#include <errno.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/ipsec/auth.h"
#include "pcscf/ipsec/private.h"
#include "pcscf/sip/message/name_addr.h"

#define OPTION_TAG "sec-agree"

static unsigned refuse(struct ipsec_register *reg, unsigned status, const char *reason)
{
	reg->reason = reason;
	return status;
}

bool ipsec_is_required(const struct message *request)
{
	return message_has_item(request, H_REQUIRE, OPTION_TAG) ||
	       message_has_item(request, H_PROXY_REQUIRE, OPTION_TAG);
}

void ipsec_strip(struct message *request)
{
	message_remove(request, H_SECURITY_CLIENT);
	message_remove(request, H_SECURITY_SERVER);
	message_remove(request, H_SECURITY_VERIFY);
	message_remove_item(request, H_REQUIRE, OPTION_TAG);
	message_remove_item(request, H_PROXY_REQUIRE, OPTION_TAG);
	message_remove_item(request, H_SUPPORTED, OPTION_TAG);
}

/* An emergency registration is never refused for want of protection. */
static bool demands_protection(const struct ipsec *ipsec, const struct ipsec_register *reg)
{
	return ipsec->settings.no_offer == NO_OFFER_REJECT && !reg->emergency &&
	       reg->source.transport != TRANSPORT_TLS;
}

static unsigned check_without_offer(const struct ipsec *ipsec, struct ipsec_register *reg,
				    const struct message *request)
{
	if (!ipsec_is_required(request) && !demands_protection(ipsec, reg))
		return 0;
	if (message_has(request, H_SECURITY_CLIENT))
		return refuse(reg, 494, "no-acceptable-security-offer");
	if (ipsec_is_required(request) || message_has_item(request, H_SUPPORTED, OPTION_TAG))
		return refuse(reg, 494, "no-security-offer");
	return refuse(reg, 421, "no-security-offer");
}

/* Without Authorization, the core derives the private identity from To (TS 24.229 5.4.1.1). */
static struct str identity_in_to(const struct message *request)
{
	struct name_addr to;

	if (message_name_addr(request, H_TO, &to) < 0)
		return str_of(NULL);
	str_cut(&to.uri, ':');
	return str_cut(&to.uri, ';');
}

/* With no escapes, there is only one way to write it. */
static bool copy_identity(struct ipsec_register *reg, struct str identity)
{
	for (size_t i = 0; i < identity.len; i++)
		if (identity.p[i] <= ' ' || identity.p[i] > '~' || strchr("\"\\", identity.p[i]))
			return false;
	return identity.len && str_copy(reg->private_identity, IDENTITY_SIZE, identity);
}

/* ESP in transport mode does not cross a NAT. A name in Via is let pass, as we resolve none. */
static bool via_is_foreign(const struct message *request)
{
	struct addr sent_by;

	return addr_parse(&sent_by, str_of(request->via->v_host), 0) == 0 &&
	       !addr_same_ip(&sent_by, &request->source.remote);
}

static bool mechanism_equal(const struct mechanism *a, const struct mechanism *b)
{
	return a->suite == b->suite && a->spi_c == b->spi_c && a->spi_s == b->spi_s &&
	       a->port_c == b->port_c && a->port_s == b->port_s;
}

/* We send one mechanism, so Security-Verify must be that one and no more. */
static bool verifies(const struct message *request, const struct mechanism *sent)
{
	struct items items = message_items(request, H_SECURITY_VERIFY);
	struct mechanism seen;
	struct str item;

	return items_next(&items, &item) && mechanism_parse(&seen, item) == 0 &&
	       mechanism_equal(&seen, sent) && !items_next(&items, &item);
}

/* Both lists first travelled in clear text, where someone may have struck out the strong ones. */
static unsigned check_answer(struct ipsec_register *reg, const struct message *request,
			     const struct set *set, const struct credentials *credentials)
{
	struct subject subject = subject_of(reg);

	if (!verifies(request, &set->sa.local.mechanism))
		return refuse(reg, 494, "security-verify-differs");
	if (!fingerprint_equal(&reg->offers, &set->offers))
		return refuse(reg, 494, "security-client-differs");
	if (!subject_equal(&subject, &set->subject))
		return refuse(reg, 403, "private-identity-differs");
	reg->integrity_protected = credentials->has_response;
	return 0;
}

/* A registration of the other kind, or one that has lapsed, must be authenticated anew. */
static unsigned check_refresh(struct ipsec_register *reg, const struct set *set,
			      const struct credentials *credentials)
{
	const struct subject *subject = &set->agreement->subject;

	if (!credentials->username)
		return 0;
	if (strcmp(reg->private_identity, subject->private_identity) != 0)
		return refuse(reg, 403, "private-identity-differs");
	reg->integrity_protected = reg->emergency == subject->emergency &&
				   clock_wall_ms() < set->expires_ms + grace_ms(set->ipsec);
	return 0;
}

static unsigned check_offered_or_protected(struct ipsec_register *reg, struct message *request,
					   const struct set *set)
{
	struct credentials credentials;

	if (auth_credentials(request, &credentials) < 0 ||
	    !copy_identity(reg, credentials.username ? str_of(credentials.username)
						     : identity_in_to(request)))
		return refuse(reg, 400, "bad-authorization");
	if (fingerprint_of(&reg->offers, request, H_SECURITY_CLIENT) < 0)
		return refuse(reg, 500, "out-of-memory");
	if (!set)
		return 0;
	if (via_is_foreign(request))
		return refuse(reg, 403, "via-differs-from-source");
	return set->agreement ? check_refresh(reg, set, &credentials)
			      : check_answer(reg, request, set, &credentials);
}

static void give_up(struct set *set)
{
	if (set && set_is_temporary(set))
		set_enter(set, SET_RETIRED, FAREWELL_MS);
}

static unsigned check(struct ipsec *ipsec, struct ipsec_register *reg, struct message *request)
{
	struct set *set;
	unsigned status;

	if (!ipsec || !ports_serve(ipsec, &reg->source.local))
		return ipsec_is_required(request) ? refuse(reg, 420, "ipsec-not-configured") : 0;
	set = set_between(ipsec, &reg->source.local, &reg->source.remote);
	reg->carrier = set ? set->id : 0;
	reg->offered = mechanism_choose(&reg->offer, request, H_SECURITY_CLIENT,
					&ipsec->settings.algorithms) == 0;
	if (!set && !reg->offered)
		return check_without_offer(ipsec, reg, request);
	status = check_offered_or_protected(reg, request, set);
	if (status)
		give_up(set);
	return status;
}

static void list_suites(struct message *response, const struct suites *suites)
{
	for (size_t i = 0; i < suites->count; i++) {
		struct suite_parts parts = suite_parts(suites->at[i]);

		message_add(response, H_SECURITY_SERVER, "ipsec-3gpp;alg=%.*s;ealg=%.*s;q=0.%zu",
			    STR_ARG(parts.alg), STR_ARG(parts.ealg), suites->count - i);
	}
}

static struct message *refusal_of(const struct ipsec *ipsec, const struct message *request,
				  unsigned status)
{
	struct message *response = message_new_response(
		request, status, status == 494 ? "Security Agreement Required" : NULL);

	if (response && status == 420)
		message_add(response, H_UNSUPPORTED, OPTION_TAG);
	if (response && ipsec && (status == 421 || status == 494)) {
		message_add(response, H_REQUIRE, OPTION_TAG);
		list_suites(response, &ipsec->settings.algorithms);
	}
	return response;
}

unsigned ipsec_register_request(struct ipsec *ipsec, struct ipsec_register *reg,
				struct message *request, bool emergency, struct message **refusal)
{
	unsigned status;

	*reg = (struct ipsec_register){ .emergency = emergency, .source = request->source };
	status = check(ipsec, reg, request);
	if (!status && auth_set_integrity(request, reg->integrity_protected ? "yes" : "no") < 0)
		status = refuse(reg, 400, "bad-authorization");
	*refusal = status ? refusal_of(ipsec, request, status) : NULL;
	if (!status)
		ipsec_strip(request);
	return status;
}

static unsigned challenge(struct ipsec *ipsec, struct ipsec_register *reg, struct message *response,
			  const struct aka_keys *keys)
{
	struct set *set;
	int rc;

	if (!reg->offered)
		return reg->carrier ? refuse(reg, 403, "no-security-offer") : 0;
	rc = challenge_open(ipsec, reg, keys, &set);
	if (rc == -EEXIST)
		return refuse(reg, 403, "spi-or-port-in-use");
	if (rc < 0) {
		log_error("ipsec_failed", log_addr("ue", &reg->source.remote),
			  log_text("error", strerror(-rc)));
		return refuse(reg, 500, "ipsec-failed");
	}
	message_add(response, H_SECURITY_SERVER, "%s;q=0.1",
		    mechanism_text(&set->sa.local.mechanism).s);
	return 0;
}

unsigned ipsec_register_refused(struct ipsec *ipsec, struct ipsec_register *reg,
				struct message *response)
{
	unsigned status = response ? response->status : 408;
	unsigned instead = 0;
	struct aka_keys keys;
	int rc = -ENOENT;

	if (response) {
		rc = auth_take_keys(response, &keys);
		message_remove(response, H_SECURITY_SERVER);
	}
	if (rc == -EBADMSG)
		instead = refuse(reg, 500, "bad-challenge");
	else if (rc == 0 && status == 401)
		instead = challenge(ipsec, reg, response, &keys);
	explicit_bzero(&keys, sizeof keys);
	/* After these two the UE mends its request, and sends it the same way. */
	if (reg->carrier && (instead || (status != 401 && status != 423)))
		give_up(set_carrying(ipsec, reg));
	return instead;
}

/* A core that does not heed integrity-protected would let an answer in clear text pass. */
static unsigned accept_unprotected(const struct ipsec *ipsec, struct ipsec_register *reg)
{
	if (reg->offered && (demands_protection(ipsec, reg) || challenge_pending(ipsec, reg)))
		return refuse(reg, 403, "registered-without-protection");
	return 0;
}

unsigned ipsec_register_accepted(struct ipsec *ipsec, struct ipsec_register *reg,
				 unsigned expires_s, struct agreement **agreement)
{
	struct set *set;

	*agreement = NULL;
	if (!reg->carrier)
		return accept_unprotected(ipsec, reg);
	set = set_carrying(ipsec, reg);
	if (set && set->state == SET_TEMPORARY && !agreement_establish(set))
		return refuse(reg, 500, "out-of-memory");
	if (!set || !set->agreement)
		return refuse(reg, 500, "associations-gone");
	agreement_renew(set, reg->source.transport, expires_s);
	*agreement = set->agreement;
	return 0;
}
