#include "pcscf/storage/storage.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/base/loop.h"
#include "pcscf/management/alarm.h"
#include "pcscf/management/control.h"
#include "pcscf/management/metrics.h"
#include "pcscf/management/status.h"

enum {
	/* Longer than the slowest commit of a sound disk, and much shorter than a UE will wait. */
	STALL_MS = 1000,
	DAY_MS = 24 * 60 * 60 * 1000,
};

struct storage {
	struct db *db;
	const char *path;
	struct storage_handlers handlers;
	struct mailbox *mailbox;
	struct storage_wait *waits; /* oldest first */
	struct timer deadline;      /* no later than the oldest wait's */
	bool failing;
	uint64_t stalled_at; /* the write on which the disk hangs, or 0 */
};

static void collect_commits(void *arg, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)db_stats(arg).commits);
}

static void collect_failures(void *arg, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)db_stats(arg).failures);
}

static void collect_pending(void *arg, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)db_stats(arg).pending);
}

static void collect_dropped(void *arg, struct metric *metric)
{
	metric_set(metric, NULL, (int64_t)db_stats(arg).attempts_dropped);
}

static struct metric figures[] = {
	{ "storage_commits_total", "Groups of writes that were committed.", METRIC_COUNTER,
	  .collect = collect_commits },
	{ "storage_failures_total", "Tries at writing that failed.", METRIC_COUNTER,
	  .collect = collect_failures },
	{ "storage_pending_writes", "Writes that are not yet in the database.", METRIC_GAUGE,
	  .collect = collect_pending },
	{ "storage_attempts_dropped_total",
	  "Attempts that could not be kept until storage returned.", METRIC_COUNTER,
	  .collect = collect_dropped },
};

static struct metric waited = {
	.name = "storage_wait_seconds",
	.help = "How long responses waited for their commit.",
	.type = METRIC_HISTOGRAM,
};

// NOLINTBEGIN(clang-analyzer-core.NullDereference): it cannot follow utlist's invariants
void storage_cancel(struct storage_wait *wait)
{
	if (wait->storage)
		DL_DELETE(wait->storage->waits, wait);
	wait->storage = NULL;
}
// NOLINTEND(clang-analyzer-core.NullDereference)

static void release_up_to(struct storage *storage, uint64_t sequence)
{
	int64_t now = clock_now_us();

	while (storage->waits && storage->waits->sequence <= sequence) {
		struct storage_wait *wait = storage->waits;

		storage_cancel(wait);
		metric_observe_us(&waited, NULL, now - wait->since_us);
		wait->handler(wait->arg);
	}
}

static int64_t patience_left_ms(const struct storage *storage)
{
	if (storage->stalled_at)
		return 0;
	return STALL_MS - (clock_now_us() - storage->waits->since_us) / 1000;
}

static void on_deadline(void *arg)
{
	struct storage *storage = arg;

	/* If the loop stalled and not the disk, the commit's event is already in the mailbox. */
	mailbox_drain(storage->mailbox);
	if (storage->waits && patience_left_ms(storage) <= 0) {
		if (!storage->stalled_at)
			storage->stalled_at = storage->waits->sequence;
		alarm_raise("storage_stalled",
			    "%s: a commit has taken more than %d ms; serving from memory",
			    storage->path, STALL_MS);
		release_up_to(storage, storage->waits->prev->sequence);
	}
	if (storage->waits)
		timer_start(&storage->deadline, patience_left_ms(storage), on_deadline, storage);
}

void storage_wait(struct storage *storage, struct storage_wait *wait, uint64_t sequence,
		  void (*handler)(void *arg), void *arg)
{
	storage_cancel(wait);
	*wait = (struct storage_wait){ .storage = storage,
				       .sequence = sequence,
				       .since_us = clock_now_us(),
				       .handler = handler,
				       .arg = arg };
	DL_APPEND(storage->waits, wait);
	if (!timer_running(&storage->deadline))
		timer_start(&storage->deadline, patience_left_ms(storage), on_deadline, storage);
}

static void on_settled(struct storage *storage, uint64_t sequence)
{
	if (storage->stalled_at && sequence >= storage->stalled_at) {
		storage->stalled_at = 0;
		alarm_clear("storage_stalled");
	}
	release_up_to(storage, sequence);
}

static void on_event(void *arg, void *value)
{
	struct storage *storage = arg;
	const struct db_event *event = value;

	switch (event->kind) {
	case DB_SETTLED:
		on_settled(storage, event->sequence);
		break;
	case DB_FAILING:
		storage->failing = true;
		alarm_raise("storage", "%s: %s; serving from memory", storage->path, event->text);
		break;
	case DB_RECOVERED:
		storage->failing = false;
		alarm_clear("storage");
		break;
	case DB_SET_ASIDE:
		alarm_raise("storage_corrupt", "%s; a reload clears this alarm", event->text);
		break;
	case DB_UNREAD:
		alarm_raise("storage_unread", "%s: %s; a restart tries again", storage->path,
			    event->text);
		break;
	case DB_INCOMPLETE:
		log_warning("storage_rewritten", log_text("path", storage->path));
		db_rewrite(storage->db, storage->handlers.rewrite, storage->handlers.arg);
		break;
	case DB_CLOCK_STEPPED:
		log_warning("clock_stepped", log_text("by", event->text));
		break;
	}
}

/*
 * Runs in the writer thread. If the event is lost for lack of memory, on_deadline() still ends the
 * waits.
 */
static void post_event(void *mailbox, const struct db_event *event)
{
	mailbox_post(mailbox, event);
}

static json_t *report(void *arg)
{
	const struct storage *storage = arg;
	struct db_stats stats = db_stats(storage->db);
	const char *state = storage->failing ? "failing" : "ok";

	return json_pack("{so ss sI sI}", "path", json_of_text(storage->path), "state",
			 storage->stalled_at ? "stalled" : state, "pending_writes",
			 (json_int_t)stats.pending, "attempts_dropped",
			 (json_int_t)stats.attempts_dropped);
}

struct flush {
	struct storage_wait wait;
	struct storage *storage;
	struct control_request *request;
};

static void on_flushed(void *arg)
{
	struct flush *flush = arg;
	bool stored = !flush->storage->failing && !flush->storage->stalled_at;

	control_reply(flush->request, json_pack("{sb}", "stored", stored));
	free(flush);
}

/* pcscfctl sends "flush" before it reads the file, so that it finds even the latest attempt. */
static void on_flush(void *arg, struct control_request *request, json_t *arguments UNUSED)
{
	struct storage *storage = arg;
	struct flush *flush = malloc(sizeof *flush);

	if (!flush) {
		control_reply(request, NULL);
		return;
	}
	*flush = (struct flush){ .storage = storage, .request = request };
	storage_wait(storage, &flush->wait, db_flush(storage->db), on_flushed, flush);
}

static void drop_waits(struct storage *storage)
{
	struct storage_wait *wait, *next;

	DL_FOREACH_SAFE(storage->waits, wait, next) {
		wait->storage = NULL;
		if (wait->handler == on_flushed)
			on_flushed(wait->arg);
	}
	storage->waits = NULL;
}

static struct db_retention retention_of(const struct database_settings *settings)
{
	return (struct db_retention){ (int64_t)settings->attempts_days * DAY_MS,
				      settings->max_attempts };
}

static int open_database(struct storage *storage, const struct database_settings *settings,
			 struct error *err)
{
	const struct db_options options = {
		.path = settings->path,
		.relaxed = settings->durability == DURABILITY_RELAXED,
		.attempts = retention_of(settings),
		.handler = post_event,
		.arg = storage->mailbox,
	};
	struct db_error why;
	int rc = db_open(&storage->db, &options, &why);

	if (rc)
		return error_set(err, rc, "%s: %s", settings->path, why.text);
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
		figures[i].arg = storage->db;
		metric_register(&figures[i]);
	}
	metric_register(&waited);
	status_register("storage", report, storage);
	control_register("flush", on_flush, storage);
	return 0;
}

int storage_open(struct storage **storage, const struct database_settings *settings,
		 const struct storage_handlers *handlers, struct error *err)
{
	struct storage *opened = calloc(1, sizeof *opened);
	int rc;

	if (!opened)
		return error_set(err, -ENOMEM, "out of memory");
	opened->path = settings->path;
	opened->handlers = *handlers;
	opened->mailbox = mailbox_new(sizeof(struct db_event), on_event, opened);
	rc = opened->mailbox ? open_database(opened, settings, err)
			     : error_set(err, -ENOMEM, "out of memory");
	if (rc)
		storage_free(opened);
	else
		*storage = opened;
	return rc;
}

int storage_start(struct storage *storage, struct error *err)
{
	int rc = db_start(storage->db);

	return rc ? error_set(err, rc, "cannot start the database's thread: %s", strerror(-rc)) : 0;
}

void storage_free(struct storage *storage)
{
	if (!storage)
		return;
	drop_waits(storage);
	control_register("flush", NULL, NULL);
	timer_stop(&storage->deadline);
	status_register("storage", NULL, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
		metric_unregister(&figures[i]);
	metric_unregister(&waited);
	db_close(storage->db);
	mailbox_free(storage->mailbox);
	free(storage);
}

struct db *storage_db(const struct storage *storage)
{
	return storage->db;
}

void storage_configure(struct storage *storage, const struct database_settings *settings)
{
	db_set_retention(storage->db, retention_of(settings));
	alarm_clear("storage_corrupt");
}
