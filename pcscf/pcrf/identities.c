#include "pcscf/pcrf/identities.h"

#include <errno.h>

#include "pcscf/pcrf/pfcp/pfcp.h"
#include "pcscf/pcrf/settings.h"

static struct pfcp *pfcp; /* NULL without [identities] */

int pcrf_identities_start(const struct pcrf_settings *settings, struct db *db,
			  pcrf_assigned_handler *assigned, void *arg)
{
	if (!settings->pfcp.present) {
		pfcp_delete_stored(db);
		return 0;
	}
	pfcp = pfcp_new(&settings->pfcp, db, assigned, arg);
	return pfcp ? 0 : -ENOMEM;
}

void pcrf_identities_stop(void)
{
	pfcp_free(pfcp);
	pfcp = NULL;
}

void pcrf_identities_save_all(void)
{
	if (pfcp)
		pfcp_save_all(pfcp);
}

bool pcrf_has_second_source(void)
{
	return pfcp != NULL;
}

static const char *source_of(const char *from_pcrf, const char *completed)
{
	if (from_pcrf[0])
		return "pcrf";
	return completed[0] ? "pfcp" : NULL;
}

void pcrf_identities_complete(const struct addr *ue, struct pcrf_answer *answer)
{
	const struct identity given = answer->identity;

	if (pfcp && !(given.imsi[0] && given.msisdn[0] && given.imeisv[0]))
		answer->sources.note = pfcp_complete(pfcp, ue, &answer->identity);
	answer->sources.imsi = source_of(given.imsi, answer->identity.imsi);
	answer->sources.msisdn = source_of(given.msisdn, answer->identity.msisdn);
	answer->sources.imeisv = source_of(given.imeisv, answer->identity.imeisv);
}
