/*
 * Follows the conversation between the SMFs and their UPFs, and keeps the sessions in step with it.
 *
 * Whatever takes an address from a session counts as soon as it is asked for. Whatever gives one
 * counts only once the UPF has accepted it. So a message that is lost or refused leaves an address
 * without an owner, rather than with the wrong one.
 */
#pragma once

#include "pcscf/pcrf/pfcp/packet.h"
#include "pcscf/pcrf/pfcp/sessions.h"
#include "pcscf/pcrf/pfcp/settings.h"

/* Either may be NULL. */
struct tracker_handlers {
	void (*assigned)(void *arg, const struct prefix *prefix, const struct identity *owner);
	void (*gap)(void *arg, const char *cause);
	void *arg;
};

struct tracker {
	const struct pfcp_settings *settings;
	struct tracker_handlers handlers;
	struct sessions sessions;

	int64_t heard_ms[PFCP_MAX_SMFS]; /* when each SMF last sent a message; 0 if it has not */

	uint64_t believed;   /* messages */
	uint64_t unreadable; /* datagrams between an SMF and its UPF */
	uint64_t foreign;    /* datagrams between others */
};

/* The settings must outlive it. The database may be NULL. */
void tracker_init(struct tracker *tracker, const struct pfcp_settings *settings, struct db *db,
		  const struct tracker_handlers *handlers);
void tracker_clear(struct tracker *tracker);

void tracker_take(struct tracker *tracker, const struct datagram *datagram, int64_t now_ms);
/* Packets may have been missed. The cause is a static word. */
void tracker_note_gap(struct tracker *tracker, const char *cause);
/* Forgets the sessions whose UPF has not answered in time. */
void tracker_expire(struct tracker *tracker, int64_t now_ms);
