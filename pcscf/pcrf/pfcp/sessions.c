#include "pcscf/pcrf/pfcp/sessions.h"

#include <errno.h>
#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/util.h"
#include "pcscf/pcrf/pfcp/leases.h"

static uint64_t hash_seid(uint64_t seid)
{
	return table_hash(&seid, sizeof seid);
}

struct association *association_find(struct sessions *sessions, const struct addr *smf,
				     const struct addr *upf)
{
	for (size_t i = 0; i < sessions->association_count; i++) {
		struct association *association = &sessions->associations[i];

		if (addr_same_ip(&association->smf, smf) && addr_same_ip(&association->upf, upf))
			return association;
	}
	return NULL;
}

static struct association *spare_association(struct sessions *sessions)
{
	if (sessions->association_count < MAX_ASSOCIATIONS)
		return &sessions->associations[sessions->association_count++];
	for (size_t i = MAX_ASSOCIATIONS; i-- > 0;)
		if (!sessions->associations[i].session_count)
			return &sessions->associations[i];
	return NULL;
}

struct association *association_get(struct sessions *sessions, const struct addr *smf,
				    const struct addr *upf)
{
	struct association *association = association_find(sessions, smf, upf);

	if (association)
		return association;
	association = spare_association(sessions);
	if (association)
		*association = (struct association){ .smf = addr_with_port(smf, 0),
						     .upf = addr_with_port(upf, 0) };
	return association;
}

size_t sessions_count(const struct sessions *sessions)
{
	return sessions->by_smf_seid.count;
}

void sessions_doubt_all(struct sessions *sessions)
{
	sessions->epoch++;
	sessions->doubted = sessions_count(sessions);
}

bool sessions_are_sure_of(const struct sessions *sessions, const struct pfcp_session *session)
{
	return session->epoch == sessions->epoch;
}

// NOLINTBEGIN(clang-analyzer-core.NullDereference,clang-analyzer-unix.Malloc): it cannot follow
// utlist
static void leave_list(struct pfcp_session **list, struct pfcp_session *session)
{
	DL_DELETE(*list, session);
}

static void destroy(struct sessions *sessions, struct pfcp_session *session)
{
	leases_release_all(sessions, session);
	table_remove(&sessions->by_smf_seid, &session->by_smf_seid);
	table_remove(&sessions->by_upf_seid, &session->by_upf_seid);
	leave_list(session->established ? &sessions->established : &sessions->pending, session);
	session->association->session_count--;
	sessions->doubted -= !sessions_are_sure_of(sessions, session);
	free(session);
}

void sessions_clear(struct sessions *sessions)
{
	while (sessions->pending)
		destroy(sessions, sessions->pending);
	while (sessions->established)
		destroy(sessions, sessions->established);
	table_free(&sessions->by_smf_seid);
	table_free(&sessions->by_upf_seid);
	table_free(&sessions->by_prefix);
}
// NOLINTEND(clang-analyzer-core.NullDereference,clang-analyzer-unix.Malloc)

void pfcp_session_forget(struct sessions *sessions, struct pfcp_session *session)
{
	if (!session)
		return;
	if (session->id)
		db_delete_pfcp_session(sessions->db, session->id);
	destroy(sessions, session);
}

struct pfcp_session *pfcp_session_new(struct sessions *sessions, struct association *association,
				      uint64_t smf_seid)
{
	struct pfcp_session *session;

	if (sessions_count(sessions) >= sessions->limit) {
		pfcp_session_forget(sessions, sessions->established ? sessions->established
								    : sessions->pending);
		sessions->evicted++;
	}
	session = calloc(1, sizeof *session);
	if (!session ||
	    table_add(&sessions->by_smf_seid, &session->by_smf_seid, hash_seid(smf_seid))) {
		free(session);
		return NULL;
	}
	session->association = association;
	session->smf_seid = smf_seid;
	session->epoch = sessions->epoch;
	association->session_count++;
	DL_APPEND(sessions->pending, session);
	return session;
}

int pfcp_session_establish(struct sessions *sessions, struct pfcp_session *session,
			   uint64_t upf_seid, const struct addr *upf_endpoint)
{
	pfcp_session_forget(sessions, sessions_by_upf_seid(sessions, upf_endpoint, upf_seid));
	if (table_add(&sessions->by_upf_seid, &session->by_upf_seid, hash_seid(upf_seid))) {
		pfcp_session_forget(sessions, session);
		return -ENOMEM;
	}
	leave_list(&sessions->pending, session);
	DL_APPEND(sessions->established, session);
	session->established = true;
	session->upf_seid = upf_seid;
	session->upf_endpoint = *upf_endpoint;
	return 0;
}

void pfcp_session_move(struct sessions *sessions, struct pfcp_session *session,
		       const struct addr *smf, uint64_t smf_seid)
{
	struct association *association =
		association_get(sessions, smf, &session->association->upf);

	if (!association)
		return;
	session->association->session_count--;
	session->association = association;
	association->session_count++;
	session->smf_seid = smf_seid;
	table_remove(&sessions->by_smf_seid, &session->by_smf_seid);
	table_add(&sessions->by_smf_seid, &session->by_smf_seid, hash_seid(smf_seid));
}

static bool is_at(const struct pfcp_session *session, const struct addr *upf)
{
	return addr_same_ip(&session->association->upf, upf) ||
	       addr_same_ip(&session->upf_endpoint, upf);
}

struct pfcp_session *sessions_by_smf_seid(const struct sessions *sessions, const struct addr *smf,
					  const struct addr *upf, uint64_t seid)
{
	struct table_link *link = table_first(&sessions->by_smf_seid, hash_seid(seid));

	for (; link; link = table_next(link)) {
		struct pfcp_session *session = CONTAINER_OF(link, struct pfcp_session, by_smf_seid);

		if (session->smf_seid == seid && addr_same_ip(&session->association->smf, smf) &&
		    is_at(session, upf))
			return session;
	}
	return NULL;
}

struct pfcp_session *sessions_by_upf_seid(const struct sessions *sessions, const struct addr *upf,
					  uint64_t seid)
{
	struct table_link *link = table_first(&sessions->by_upf_seid, hash_seid(seid));

	for (; link; link = table_next(link)) {
		struct pfcp_session *session = CONTAINER_OF(link, struct pfcp_session, by_upf_seid);

		if (session->upf_seid == seid && is_at(session, upf))
			return session;
	}
	return NULL;
}
