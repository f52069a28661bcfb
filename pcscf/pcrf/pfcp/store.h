/* Established PFCP sessions as rows of the database, so that they outlive a restart. */
#pragma once

#include "pcscf/pcrf/pfcp/sessions.h"
#include "pcscf/pcrf/pfcp/settings.h"

/* Does nothing for a pending session. */
void pfcp_store_put(struct sessions *sessions, struct pfcp_session *session);
void pfcp_store_put_all(struct sessions *sessions);

/*
 * The loaded sessions are doubted, as nobody watched between the runs. Rows that cannot be read, or
 * whose nodes the settings no longer name, are deleted.
 */
void pfcp_store_load(struct sessions *sessions, const struct pfcp_settings *settings);
void pfcp_store_delete_all(struct db *db);
