/*
 * A second source of identities: the SMF tells the UPF the IMSI, MSISDN and IMEISV of each session,
 * and this part listens. It sends nothing, and the core does not depend on it.
 */
#pragma once

#include "db/db.h"
#include "pcscf/ims/identity.h"
#include "pcscf/pcrf/pfcp/settings.h"

struct pfcp;

/* The SMF has given the prefix to that user. */
typedef void pfcp_assigned_handler(void *arg, const struct prefix *prefix,
				   const struct identity *owner);

/*
 * Copies the settings, loads what is stored, and starts watching; so it comes before db_start().
 * It registers its part of the status, its metrics and its alarms. NULL only if memory is short.
 */
struct pfcp *pfcp_new(const struct pfcp_settings *settings, struct db *db,
		      pfcp_assigned_handler *assigned, void *arg);
void pfcp_free(struct pfcp *pfcp);

/* For db_rewrite(). */
void pfcp_save_all(struct pfcp *pfcp);
/* For a run that does not watch: what earlier runs have learned would only grow stale. */
void pfcp_delete_stored(struct db *db);

/*
 * Fills in what the PCRF left empty in the identity of the UE at that address, and changes nothing
 * else. Returns NULL if what is known could be used, or else a static text that says why not.
 * It first reads the packets that are waiting, so the handler may run.
 */
const char *pfcp_complete(struct pfcp *pfcp, const struct addr *ue, struct identity *identity);
