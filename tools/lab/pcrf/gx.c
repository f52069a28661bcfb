/* As much of Gx (TS 29.212 4.5) as it takes to learn who has which address. No rules are sent. */
#include <string.h>
#include <utlist.h>

#include "pcscf/ims/imei.h"
#include "tools/lab/pcrf/server.h"

enum {
	UE_PREFIX_BITS = 64
};

/* An update names only what has changed. */
static void read_subscriber(struct subscriber *subscriber, const struct rx_message *ccr)
{
	struct rx_text imeisv = ccr->imeisv.p ? ccr->imeisv : ccr->imeisv_extension;
	struct rx_text location = ccr->user_location_info;

	if (ccr->imsi.p)
		identity_set_imsi(&subscriber->identity, str_from(ccr->imsi));
	if (ccr->e164.p)
		identity_set_msisdn(&subscriber->identity, str_from(ccr->e164));
	if (imeisv.p)
		imeisv_decode(&subscriber->identity, str_from(imeisv));
	if (location.len && location.len <= sizeof subscriber->cell.octets) {
		memcpy(subscriber->cell.octets, location.p, location.len);
		subscriber->cell.len = location.len;
	}
	if (ccr->rat_type.present)
		subscriber->cell.rat_type = ccr->rat_type.value;
}

/* TS 29.214 4.4.6.1: the end of an IP-CAN session aborts the Rx sessions that are bound to it. */
static void forget(struct server *server, struct entry **entry)
{
	const struct session *session;

	if (!*entry)
		return;
	DL_FOREACH(server->rx.all, session)
		if (prefix_contains(&(*entry)->prefix, &session->ue))
			rx_send_abort(session, RX_BEARER_RELEASED);
	directory_remove(&server->learned, *entry);
	*entry = NULL;
}

/* A gateway that has restarted hands out addresses whose sessions it never ended. */
static void forget_former_owner(struct server *server, const struct prefix *prefix)
{
	struct subscriber former;
	struct session *session;

	if (!directory_find(&server->learned, &prefix->addr, &former))
		return;
	DL_FOREACH(server->gx.all, session)
		for (size_t i = 0; i < ARRAY_SIZE(session->learned); i++)
			if (session->learned[i] &&
			    prefix_contains(&session->learned[i]->prefix, &prefix->addr))
				forget(server, &session->learned[i]);
}

static void learn(struct server *server, struct entry **entry, const struct prefix *prefix,
		  const struct subscriber *subscriber)
{
	if (prefix && *entry && !prefix_contains(&(*entry)->prefix, &prefix->addr))
		forget(server, entry);
	if (*entry) {
		(*entry)->subscriber = *subscriber;
	} else if (prefix) {
		forget_former_owner(server, prefix);
		*entry = directory_add(&server->learned, prefix, subscriber);
	}
}

static void update(struct server *server, struct session *session, const struct rx_message *ccr)
{
	struct prefix ipv4, ipv6;
	bool has_ipv6 = framed_ipv6(ccr, &ipv6);

	/* Some gateways give the whole address, but the UE chooses its own within the /64. */
	if (has_ipv6 && ipv6.bits > UE_PREFIX_BITS)
		ipv6.bits = UE_PREFIX_BITS;
	read_subscriber(&session->subscriber, ccr);
	learn(server, &session->learned[0], framed_ipv4(ccr, &ipv4) ? &ipv4 : NULL,
	      &session->subscriber);
	learn(server, &session->learned[1], has_ipv6 ? &ipv6 : NULL, &session->subscriber);
}

static uint32_t serve(struct server *server, size_t peer, const struct rx_message *ccr)
{
	struct session *session = sessions_find(&server->gx, ccr->session_id);

	if (!ccr->cc_request_type.present)
		return RX_MISSING_AVP;
	if (!session && ccr->cc_request_type.value != GX_INITIAL_REQUEST)
		return RX_UNKNOWN_SESSION_ID;
	if (!session)
		session = sessions_open(&server->gx, peer, ccr);
	if (!session)
		return RX_UNABLE_TO_COMPLY;

	if (ccr->cc_request_type.value == GX_TERMINATION_REQUEST) {
		forget(server, &session->learned[0]);
		forget(server, &session->learned[1]);
		sessions_close(&server->gx, session);
	} else {
		update(server, session, ccr);
	}
	return RX_SUCCESS;
}

void gx_take(struct server *server, size_t peer, const struct rx_message *ccr,
	     struct diameter_request *request)
{
	struct rx_message cca = { .result = serve(server, peer, ccr),
				  .cc_request_type = ccr->cc_request_type,
				  .cc_request_number = ccr->cc_request_number };
	struct prefix ue;

	show_request(ccr, framed_ipv4(ccr, &ue) || framed_ipv6(ccr, &ue) ? &ue.addr : NULL, &cca);
	diameter_answer(request, &cca);
}
