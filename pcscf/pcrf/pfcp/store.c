#include "pcscf/pcrf/pfcp/store.h"

#include <inttypes.h>
#include <stdio.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/ims/imei.h"
#include "pcscf/pcrf/pfcp/leases.h"

struct addresses_text {
	char s[SESSION_MAX_ADDRESSES * (INET6_ADDRSTRLEN + sizeof " /128=18446744073709551615")];
};

struct load {
	struct sessions *sessions;
	const struct pfcp_settings *settings;
};

static struct addresses_text addresses_text(const struct pfcp_session *session)
{
	struct addresses_text text = { "" };

	for (size_t i = 0; i < SESSION_MAX_ADDRESSES; i++) {
		const struct pfcp_address *address = &session->leases[i].address;
		size_t len = strlen(text.s);

		if (session->leases[i].confirmed)
			snprintf(text.s + len, sizeof text.s - len, "%s%s/%u=%" PRIu64,
				 len ? " " : "", addr_ip_text(&address->prefix.addr).s,
				 address->prefix.bits, address->rules);
	}
	return text;
}

/* Ids follow the clock, so that they rise from run to run even if the rows could not be loaded. */
static int64_t new_id(struct sessions *sessions)
{
	int64_t now = clock_wall_ms() * 1000;

	sessions->last_id = now > sessions->last_id ? now : sessions->last_id + 1;
	return sessions->last_id;
}

void pfcp_store_put(struct sessions *sessions, struct pfcp_session *session)
{
	const struct association *association = session->association;

	if (!sessions->db || !session->established)
		return;
	if (!session->id)
		session->id = new_id(sessions);
	db_put_pfcp_session(sessions->db,
			    &(struct db_pfcp_session){
				    .id = session->id,
				    .learned_at = session->learned_at,
				    .addresses = addresses_text(session).s,
				    .imsi = session->identity.imsi,
				    .msisdn = session->identity.msisdn,
				    .imeisv = session->identity.imeisv,
				    .smf = addr_ip_text(&association->smf).s,
				    .upf = addr_ip_text(&association->upf).s,
				    .upf_endpoint = addr_ip_text(&session->upf_endpoint).s,
				    .smf_seid = (int64_t)session->smf_seid,
				    .upf_seid = (int64_t)session->upf_seid,
				    .smf_recovery = association->smf_recovery,
				    .upf_recovery = association->upf_recovery,
			    });
}

void pfcp_store_put_all(struct sessions *sessions)
{
	struct pfcp_session *session;

	DL_FOREACH(sessions->established, session)
		pfcp_store_put(sessions, session);
}

static void restore_leases(struct sessions *sessions, struct pfcp_session *session, struct str rest)
{
	struct str item;

	while (str_next_item(&rest, ' ', &item)) {
		struct pfcp_address address;
		struct lease *lease;

		if (prefix_parse(&address.prefix, str_cut(&item, '=')) ||
		    str_to_number(item, UINT64_MAX, &address.rules))
			continue;
		lease = lease_take(sessions, session, &address, 0);
		if (lease)
			lease->confirmed = true;
	}
}

static struct association *restore_association(const struct load *load,
					       const struct db_pfcp_session *row)
{
	struct association *association;
	struct addr smf, upf;

	if (addr_parse(&smf, str_of(row->smf), 0) || addr_parse(&upf, str_of(row->upf), 0) ||
	    !pfcp_names_smf(load->settings, &smf) || !pfcp_allows_upf(load->settings, &upf))
		return NULL;
	association = association_get(load->sessions, &smf, &upf);
	if (association) {
		association->smf_recovery = (uint32_t)row->smf_recovery;
		association->upf_recovery = (uint32_t)row->upf_recovery;
	}
	return association;
}

static void on_row(void *arg, const struct db_pfcp_session *row)
{
	const struct load *load = arg;
	struct sessions *sessions = load->sessions;
	struct association *association = restore_association(load, row);
	struct pfcp_session *session = NULL;
	struct addr endpoint;

	if (association && row->id > 0 && row->id < INT64_MAX / 2 &&
	    addr_parse(&endpoint, str_of(row->upf_endpoint), 0) == 0)
		session = pfcp_session_new(sessions, association, (uint64_t)row->smf_seid);
	if (!session ||
	    pfcp_session_establish(sessions, session, (uint64_t)row->upf_seid, &endpoint)) {
		db_delete_pfcp_session(sessions->db, row->id);
		return;
	}
	session->id = sessions->last_id = row->id;
	session->learned_at = row->learned_at;
	identity_set_imsi(&session->identity, str_of(row->imsi));
	identity_set_msisdn(&session->identity, str_of(row->msisdn));
	if (str_is_digits(str_of(row->imeisv)))
		imeisv_decode(&session->identity, str_of(row->imeisv));
	restore_leases(sessions, session, str_of(row->addresses));
}

void pfcp_store_load(struct sessions *sessions, const struct pfcp_settings *settings)
{
	db_load_pfcp_sessions(sessions->db, on_row, &(struct load){ sessions, settings });
	sessions_doubt_all(sessions);
}

static void delete_row(void *db, const struct db_pfcp_session *row)
{
	db_delete_pfcp_session(db, row->id);
}

void pfcp_store_delete_all(struct db *db)
{
	db_load_pfcp_sessions(db, delete_row, db);
}
