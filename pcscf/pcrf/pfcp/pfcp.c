#include "pcscf/pcrf/pfcp/pfcp.h"

#include <net/if.h>
#include <stdlib.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/loop.h"
#include "pcscf/management/alarm.h"
#include "pcscf/pcrf/pfcp/leases.h"
#include "pcscf/pcrf/pfcp/report.h"
#include "pcscf/pcrf/pfcp/store.h"

enum {
	TICK_MS = 1000
};

struct pfcp {
	pfcp_assigned_handler *assigned;
	void *arg;
	struct tracker tracker;
	struct capture *capture;
	struct pfcp_report *report;
	struct timer tick;
	int64_t watching_since_ms;
	bool silent[PFCP_MAX_SMFS]; /* each SMF's silence has been counted as a gap */

	/* A reload frees the settings that we were given, so the lists and the name are ours. */
	struct pfcp_settings settings;
	char interface[IFNAMSIZ];
	struct addr smfs[PFCP_MAX_SMFS];
	struct prefix upfs[];
};

static void on_datagram(void *arg, const struct datagram *datagram)
{
	struct pfcp *pfcp = arg;

	tracker_take(&pfcp->tracker, datagram, clock_now_ms());
}

static void on_capture_gap(void *arg, const char *cause)
{
	struct pfcp *pfcp = arg;

	tracker_note_gap(&pfcp->tracker, cause);
}

static void on_gap(void *arg, const char *cause)
{
	struct pfcp *pfcp = arg;

	pfcp_report_gap(pfcp->report, cause);
}

static void on_assigned(void *arg, const struct prefix *prefix, const struct identity *owner)
{
	struct pfcp *pfcp = arg;

	pfcp->assigned(pfcp->arg, prefix, owner);
}

/* An SMF that was never heard may be another's second address, unless none has been heard. */
static bool is_silent(const struct pfcp *pfcp, size_t smf, int64_t now_ms)
{
	int64_t heard_ms = pfcp->tracker.heard_ms[smf];
	int64_t since_ms = heard_ms > pfcp->watching_since_ms ? heard_ms : pfcp->watching_since_ms;

	return (heard_ms || !pfcp->tracker.believed) &&
	       now_ms - since_ms > (int64_t)pfcp->settings.silence_s * 1000;
}

/* Without its heartbeats, an SMF has stopped or its packets take a way that we do not see. */
static void check_silence(struct pfcp *pfcp, int64_t now_ms)
{
	const struct addr *unheard = NULL;

	for (size_t i = 0; i < pfcp->settings.smfs.count; i++) {
		bool silent = is_silent(pfcp, i, now_ms);

		if (silent && !pfcp->silent[i])
			tracker_note_gap(&pfcp->tracker, "silence");
		pfcp->silent[i] = silent;
		if (silent && !unheard)
			unheard = &pfcp->smfs[i];
	}
	if (unheard)
		alarm_raise("pfcp_silent",
			    "no PFCP from the SMF %s has been seen on %s for %u s: it is down, or "
			    "[identities] names the wrong address or interface",
			    addr_text(unheard).s, pfcp->interface, pfcp->settings.silence_s);
	else
		alarm_clear("pfcp_silent");
}

static void on_tick(void *arg)
{
	struct pfcp *pfcp = arg;
	bool current = capture_catch_up(pfcp->capture);
	int64_t now_ms = clock_now_ms();

	timer_start(&pfcp->tick, TICK_MS, on_tick, pfcp);
	if (capture_problem(pfcp->capture))
		pfcp->watching_since_ms = now_ms;
	else if (!current)
		return;
	tracker_expire(&pfcp->tracker, now_ms);
	if (pfcp->settings.silence_s)
		check_silence(pfcp, now_ms);
}

static void copy_settings(struct pfcp *pfcp, const struct pfcp_settings *settings)
{
	str_copy(pfcp->interface, sizeof pfcp->interface, str_of(settings->interface));
	for (size_t i = 0; i < settings->smfs.count; i++)
		pfcp->smfs[i] = settings->smfs.items[i];
	for (size_t i = 0; i < settings->upfs.count; i++)
		pfcp->upfs[i] = settings->upfs.items[i];
	pfcp->settings = *settings;
	pfcp->settings.interface = pfcp->interface;
	pfcp->settings.smfs.items = pfcp->smfs;
	pfcp->settings.upfs.items = pfcp->upfs;
}

struct pfcp *pfcp_new(const struct pfcp_settings *settings, struct db *db,
		      pfcp_assigned_handler *assigned, void *arg)
{
	struct pfcp *pfcp = calloc(1, sizeof *pfcp + settings->upfs.count * sizeof *pfcp->upfs);

	if (!pfcp)
		return NULL;
	pfcp->assigned = assigned;
	pfcp->arg = arg;
	copy_settings(pfcp, settings);
	tracker_init(&pfcp->tracker, &pfcp->settings, db,
		     &(struct tracker_handlers){ on_assigned, on_gap, pfcp });
	pfcp_store_load(&pfcp->tracker.sessions, &pfcp->settings);
	pfcp->capture = capture_new(
		&pfcp->settings, &(struct capture_handlers){ on_datagram, on_capture_gap, pfcp });
	pfcp->report = pfcp->capture ? pfcp_report_new(&pfcp->tracker, pfcp->capture) : NULL;
	if (!pfcp->report) {
		pfcp_free(pfcp);
		return NULL;
	}
	pfcp->watching_since_ms = clock_now_ms();
	timer_start(&pfcp->tick, TICK_MS, on_tick, pfcp);
	return pfcp;
}

void pfcp_free(struct pfcp *pfcp)
{
	if (!pfcp)
		return;
	timer_stop(&pfcp->tick);
	pfcp_report_free(pfcp->report);
	capture_free(pfcp->capture);
	tracker_clear(&pfcp->tracker);
	free(pfcp);
}

void pfcp_save_all(struct pfcp *pfcp)
{
	pfcp_store_put_all(&pfcp->tracker.sessions);
}

void pfcp_delete_stored(struct db *db)
{
	pfcp_store_delete_all(db);
}

static void fill(char *field, const char *learned, size_t size)
{
	if (!field[0])
		memcpy(field, learned, size);
}

const char *pfcp_complete(struct pfcp *pfcp, const struct addr *ue, struct identity *identity)
{
	bool current = capture_catch_up(pfcp->capture);
	const struct pfcp_session *session = leases_owner(&pfcp->tracker.sessions, ue);
	bool sure = session && current && sessions_are_sure_of(&pfcp->tracker.sessions, session);
	enum usage usage = usage_decide(identity, session ? &session->identity : NULL, sure);

	if (session && usage == USAGE_USED) {
		fill(identity->imsi, session->identity.imsi, sizeof identity->imsi);
		fill(identity->msisdn, session->identity.msisdn, sizeof identity->msisdn);
		fill(identity->imeisv, session->identity.imeisv, sizeof identity->imeisv);
	}
	pfcp_report_usage(pfcp->report, usage);
	return usage_text(usage);
}
