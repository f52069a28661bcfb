#include "pcscf/daemon/config_file.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/base/loop.h"
#include "pcscf/management/control.h"
#include "pcscf/management/metrics.h"
#include "pcscf/management/status.h"

enum {
	MAX_ASKERS = 16
};

struct reading {
	struct settings *settings;
	void *config;
	int rc;
	struct error err;
};

/* The clients that wait for the result of one reload. */
struct askers {
	bool any; /* true after SIGHUP too, which adds no request */
	size_t count;
	struct control_request *requests[MAX_ASKERS];
};

struct config_file {
	const struct daemon_program *program;
	const char *path;
	struct reading first;
	struct reading latest;    /* empty until a reload has succeeded */
	struct buf needs_restart; /* the keys in which those two differ */
	struct error failure;     /* empty unless the last reload failed */

	struct mailbox *mailbox; /* NULL unless started */
	pthread_t thread;        /* runs while there are any current askers, and fills next */
	struct reading next;
	struct askers current;
	struct askers later; /* asked during that reading, so they get a new one */
};

static struct metric reload_failed = {
	.name = "reload_failed",
	.help = "1 if the last reload failed: the next start would fail too.",
	.type = METRIC_GAUGE,
};

static void reading_free(struct reading *reading)
{
	settings_free(reading->settings);
	free(reading->config);
	*reading = (struct reading){ 0 };
}

static void read_into(struct reading *reading, const struct config_file *file)
{
	const struct settings_schema *schema = file->program->schema;

	reading->config = calloc(1, schema->size);
	reading->rc = reading->config ? settings_load(&reading->settings, reading->config, schema,
						      file->path, &reading->err)
				      : error_set(&reading->err, -ENOMEM, "out of memory");
}

int config_file_read(struct config_file **file, const struct daemon_program *program,
		     const char *path, struct error *err)
{
	struct config_file *made = calloc(1, sizeof *made);
	int rc;

	if (!made)
		return error_set(err, -ENOMEM, "out of memory");
	made->program = program;
	made->path = path;
	read_into(&made->first, made);
	rc = made->first.rc;
	if (rc) {
		*err = made->first.err;
		config_file_free(made);
		return rc;
	}
	*file = made;
	return 0;
}

void config_file_free(struct config_file *file)
{
	if (!file)
		return;
	reading_free(&file->next);
	reading_free(&file->latest);
	reading_free(&file->first);
	buf_free(&file->needs_restart);
	free(file);
}

static const struct admin_settings *admin_of(const struct config_file *file,
					     const struct reading *reading)
{
	return (const void *)((const char *)reading->config + file->program->admin);
}

const void *config_file_config(const struct config_file *file)
{
	return file->first.config;
}

const struct admin_settings *config_file_admin(const struct config_file *file)
{
	return admin_of(file, &file->first);
}

bool config_file_print_remarks(const struct config_file *file)
{
	bool faultless = true;

	for (const struct settings_remark *remark = settings_remarks(file->first.settings); remark;
	     remark = remark->next) {
		fprintf(stderr, "%s\n", remark->message.text);
		faultless &= remark->severity != SETTINGS_FAULT;
	}
	return faultless;
}

static void log_remarks(const struct reading *reading)
{
	for (const struct settings_remark *remark = settings_remarks(reading->settings); remark;
	     remark = remark->next)
		log_warning("settings_remark", log_text("text", remark->message.text));
}

static void configure_log(const struct admin_settings *admin)
{
	log_configure((enum log_level)admin->log_level, admin->identities == IDENTITIES_SHOWN);
}

static json_t *list_needs_restart(const struct config_file *file)
{
	struct str rest = buf_str(&file->needs_restart);
	json_t *list = json_array();
	struct str name;

	while (str_next_item(&rest, ',', &name))
		json_array_append_new(list, json_stringn(name.p, name.len));
	return list;
}

static void answer(const struct config_file *file, struct askers *askers)
{
	for (size_t i = 0; i < askers->count; i++) {
		if (file->failure.text[0])
			control_fail(askers->requests[i], "%s (the old settings stay in force)",
				     file->failure.text);
		else
			control_reply(askers->requests[i],
				      json_pack("{sb so}", "reloaded", true, "needs_restart",
						list_needs_restart(file)));
	}
	*askers = (struct askers){ 0 };
}

static void adopt_next(struct config_file *file)
{
	reading_free(&file->latest);
	file->latest = file->next;
	file->next = (struct reading){ 0 };
	file->failure.text[0] = '\0';
	configure_log(admin_of(file, &file->latest));
	log_remarks(&file->latest);
	buf_clear(&file->needs_restart);
	settings_need_restart(file->first.settings, file->latest.settings, &file->needs_restart);
	log_event(file->needs_restart.len ? LEVEL_WARNING : LEVEL_INFO, "reloaded",
		  log_text("file", file->path),
		  log_str("needs_restart", buf_str(&file->needs_restart)));
}

static void finish_reload(struct config_file *file)
{
	struct reading *next = &file->next;

	if (next->rc == 0)
		next->rc = file->program->reload(next->config, &next->err);
	metric_set(&reload_failed, NULL, next->rc != 0);
	if (next->rc) {
		file->failure = next->err;
		log_error("reload_failed", log_text("error", next->err.text));
		reading_free(next);
	} else {
		adopt_next(file);
	}
	answer(file, &file->current);
}

static void *read_next(void *arg)
{
	struct config_file *file = arg;

	read_into(&file->next, file);
	mailbox_post(file->mailbox, &(char){ 0 });
	return NULL;
}

static void begin_reload(struct config_file *file)
{
	int rc;

	if (file->current.any || !file->later.any)
		return;
	file->current = file->later;
	file->later = (struct askers){ 0 };
	rc = pthread_create(&file->thread, NULL, read_next, file);
	if (rc) {
		file->next.rc =
			error_set(&file->next.err, -rc, "cannot start a thread: %s", strerror(rc));
		finish_reload(file);
	}
}

static void on_read(void *arg, void *value UNUSED)
{
	struct config_file *file = arg;

	pthread_join(file->thread, NULL);
	finish_reload(file);
	begin_reload(file);
}

static void ask_for_reload(void *arg)
{
	struct config_file *file = arg;

	if (!file->mailbox)
		return;
	file->later.any = true;
	begin_reload(file);
}

static void on_command(void *arg, struct control_request *request, json_t *arguments UNUSED)
{
	struct config_file *file = arg;

	if (file->later.count == MAX_ASKERS) {
		control_fail(request, "too many reloads are waiting");
		return;
	}
	file->later.requests[file->later.count++] = request;
	ask_for_reload(file);
}

static json_t *report(void *arg)
{
	const struct config_file *file = arg;

	return json_pack("{so so so}", "file", json_of_text(file->path), "reload_error",
			 json_of_text(file->failure.text), "needs_restart",
			 list_needs_restart(file));
}

int config_file_start(struct config_file *file)
{
	configure_log(config_file_admin(file));
	log_remarks(&file->first);
	file->mailbox = mailbox_new(sizeof(char), on_read, file);
	if (!file->mailbox)
		return -ENOMEM;
	metric_register(&reload_failed);
	status_register("settings", report, file);
	control_register("reload", on_command, file);
	return loop_on_signal(SIGHUP, ask_for_reload, file);
}

void config_file_stop(struct config_file *file)
{
	if (file->current.any)
		pthread_join(file->thread, NULL);
	mailbox_free(file->mailbox);
	file->mailbox = NULL;
	error_set(&file->failure, 0, "the daemon is stopping");
	answer(file, &file->current);
	answer(file, &file->later);
}
