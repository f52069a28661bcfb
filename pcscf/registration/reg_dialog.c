#include "pcscf/registration/reg_dialog.h"

#include <stdlib.h>
#include <string.h>

#include "pcscf/base/json.h"
#include "pcscf/base/random.h"
#include "pcscf/sip/message/name_addr.h"

enum {
	/* A refresh that failed, or that was out when the last run ended, was not saved. */
	RESTORED_CSEQ_GAP = 16
};

void reg_dialog_clear(struct reg_dialog *dialog)
{
	free(dialog->remote_tag);
	free(dialog->target);
	free(dialog->route);
	*dialog = (struct reg_dialog){ 0 };
}

void reg_dialog_begin(struct reg_dialog *dialog)
{
	reg_dialog_clear(dialog);
	random_hex(dialog->call_id, sizeof dialog->call_id);
	random_hex(dialog->tag, sizeof dialog->tag);
}

bool reg_dialog_matches(const struct reg_dialog *dialog, const struct message *notify)
{
	return strcmp(dialog->call_id, notify->call_id) == 0 &&
	       strcmp(dialog->tag, notify->to_tag) == 0 &&
	       (!dialog->confirmed || strcmp(dialog->remote_tag, notify->from_tag) == 0);
}

/* RFC 3261 12.1: a response lists the route from its far end, a request from its near end. */
static char *route_set_of(const struct message *message)
{
	struct items items = message_items(message, H_RECORD_ROUTE);
	struct buf route = { 0 };
	struct str item;

	while (items_next(&items, &item)) {
		struct buf longer = { 0 };
		struct str first = message->status ? item : buf_str(&route);
		struct str second = message->status ? buf_str(&route) : item;

		buf_printf(&longer, "%.*s%s%.*s", STR_ARG(first), route.len ? ", " : "",
			   STR_ARG(second));
		buf_free(&route);
		route = longer;
	}
	return route.data;
}

static bool set_target(struct reg_dialog *dialog, struct str uri)
{
	char *target = dialog->target && str_equal(uri, dialog->target) ? NULL : str_dup(uri);

	if (!target)
		return false;
	free(dialog->target);
	dialog->target = target;
	return true;
}

/* A proxy from before RFC 6665 records its route only in the SUBSCRIBE, and so in the 200. */
static void establish(struct reg_dialog *dialog, const struct message *message, const char *tag,
		      bool same_notifier)
{
	char *remote_tag = strdup(tag);

	if (!remote_tag)
		return;
	free(dialog->remote_tag);
	dialog->remote_tag = remote_tag;
	dialog->confirmed = !message->status;
	if (same_notifier && !message_has(message, H_RECORD_ROUTE))
		return;
	free(dialog->route);
	dialog->route = route_set_of(message);
}

/* RFC 6665 4.4.1: the first NOTIFY makes the dialog, even if another notifier has sent the 200. */
bool reg_dialog_learn(struct reg_dialog *dialog, const struct message *message)
{
	const char *tag = message->status ? message->to_tag : message->from_tag;
	bool same_notifier = dialog->remote_tag && strcmp(dialog->remote_tag, tag) == 0;
	struct name_addr contact;
	bool moved;

	if (!message->status)
		dialog->notifier_cseq = message->cseq;
	if ((dialog->confirmed && !same_notifier) ||
	    message_name_addr(message, H_CONTACT, &contact))
		return false;
	moved = set_target(dialog, contact.uri);
	if (dialog->confirmed || !dialog->target)
		return moved;
	establish(dialog, message, tag, same_notifier);
	return true;
}

struct message *reg_dialog_subscribe(struct reg_dialog *dialog, const char *us, struct str identity)
{
	const char *remote_tag = dialog->remote_tag;
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct request_parts parts = {
		.method = "SUBSCRIBE",
		.uri = remote_tag ? dialog->target : su_sprintf(home, "%.*s", STR_ARG(identity)),
		.from = su_sprintf(home, "<%s>;tag=%s", us, dialog->tag),
		.to = su_sprintf(home, "<%.*s>%s%s", STR_ARG(identity), remote_tag ? ";tag=" : "",
				 remote_tag ? remote_tag : ""),
		.call_id = dialog->call_id,
		.cseq = ++dialog->cseq,
	};
	struct message *request =
		parts.uri && parts.from && parts.to ? message_new_request(&parts) : NULL;

	su_home_deinit(home);
	if (request && dialog->route)
		message_add(request, H_ROUTE, "%s", dialog->route);
	return request;
}

json_t *reg_dialog_save(const struct reg_dialog *dialog)
{
	if (!dialog->confirmed)
		return json_object();
	return json_pack("{ss ss so so so sI}", "call_id", dialog->call_id, "tag", dialog->tag,
			 "remote_tag", json_of_text(dialog->remote_tag), "target",
			 json_of_text(dialog->target), "route", json_of_text(dialog->route), "cseq",
			 (json_int_t)dialog->cseq);
}

void reg_dialog_restore(struct reg_dialog *dialog, const json_t *saved)
{
	struct str route = json_text_at(saved, "route");

	str_copy(dialog->call_id, sizeof dialog->call_id, json_text_at(saved, "call_id"));
	str_copy(dialog->tag, sizeof dialog->tag, json_text_at(saved, "tag"));
	dialog->remote_tag = str_dup(json_text_at(saved, "remote_tag"));
	dialog->target = str_dup(json_text_at(saved, "target"));
	dialog->route = route.len ? str_dup(route) : NULL;
	dialog->cseq =
		(uint32_t)json_integer_value(json_object_get(saved, "cseq")) + RESTORED_CSEQ_GAP;
	dialog->confirmed = true;
	if (!dialog->call_id[0] || !dialog->remote_tag || !dialog->target)
		reg_dialog_begin(dialog);
}
