#include "tools/lab/scscf/binding.h"

#include <sofia-sip/su_md5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/base/log.h"
#include "pcscf/base/random.h"
#include "tools/lab/common/headers.h"
#include "tools/lab/scscf/reg_event.h"

#define TEMPORARY_GRUU "sip:tgruu."

const char *emergency_mark(struct str uri)
{
	struct str type;

	if (uri_param(uri, "reg-type", &type) && str_equal_nocase(type, "sos"))
		return "reg-type=sos";
	return uri_param(uri, "sos", NULL) ? "sos" : NULL;
}

static struct str instance_of(struct str params)
{
	struct str instance = { 0 };

	str_param(params, "+sip.instance", &instance);
	return instance;
}

static bool is_same_device(const struct binding *binding, const struct name_addr *contact)
{
	struct str ours = instance_of(buf_str(&binding->params));
	struct str theirs = instance_of(contact->params);

	if (ours.len && theirs.len)
		return ours.len == theirs.len && strncasecmp(ours.p, theirs.p, ours.len) == 0;
	return uri_equal(str_of(binding->uri), contact->uri);
}

struct binding *binding_find(const struct subscriber *subscriber, const struct name_addr *contact)
{
	struct binding *binding;

	DL_FOREACH(subscriber->bindings, binding)
		if (!binding->mark == !emergency_mark(contact->uri) &&
		    is_same_device(binding, contact))
			break;
	return binding;
}

void binding_free(struct binding *binding)
{
	DL_DELETE(binding->subscriber->bindings, binding);
	timer_stop(&binding->expiry);
	free(binding->uri);
	free(binding->call_id);
	buf_free(&binding->params);
	buf_free(&binding->path);
	free(binding);
}

void binding_end(struct binding *binding, const char *event)
{
	log_info("deregistered", log_text("identity", binding->subscriber->identities[0]),
		 log_text("kind", binding->mark ? "emergency" : "normal"),
		 log_text("contact", binding->uri), log_text("reason", event));
	if (!binding->mark)
		reg_event_notify(binding->subscriber, binding, event);
	binding_free(binding);
}

bool bindings_end_normal(struct subscriber *subscriber, const char *event)
{
	struct binding *binding, *next;
	bool any = false;

	DL_FOREACH_SAFE(subscriber->bindings, binding, next) {
		if (!binding->mark) {
			binding_end(binding, event);
			any = true;
		}
	}
	return any;
}

static void on_expiry(void *arg)
{
	binding_end(arg, "expired");
}

static void keep_params(struct buf *out, struct str params)
{
	struct str item;

	while (str_next_item(&params, ';', &item))
		if (!str_param(item, "expires", NULL) && !str_param(item, "pub-gruu", NULL) &&
		    !str_param(item, "temp-gruu", NULL))
			buf_printf(out, ";%.*s", STR_ARG(item));
}

/* A name-based UUID (RFC 4122 4.3), so that the GRUU does not give the IMEI away (5.4.7A.2). */
static void derive_gr(struct binding *binding, struct str instance)
{
	char hash[33];
	su_md5_t md5;

	su_md5_init(&md5);
	su_md5_strupdate(&md5, binding->subscriber->impi);
	su_md5_iupdate(&md5, instance.p, (usize_t)instance.len);
	su_md5_hexdigest(&md5, hash);
	snprintf(binding->gr, sizeof binding->gr, "urn:uuid:%.8s-%.4s-3%.3s-8%.3s-%.12s", hash,
		 hash + 8, hash + 13, hash + 17, hash + 20);
}

struct binding *binding_new(struct subscriber *subscriber, const struct message *request,
			    const struct name_addr *contact, unsigned seconds)
{
	struct binding *before = binding_find(subscriber, contact);
	struct binding *binding = calloc(1, sizeof *binding);

	if (!binding)
		return NULL;
	binding->subscriber = subscriber;
	DL_PREPEND(subscriber->bindings, binding);
	random_hex(binding->id, sizeof binding->id);
	binding->uri = str_dup(contact->uri);
	binding->mark = emergency_mark(contact->uri);
	keep_params(&binding->params, contact->params);
	if (instance_of(contact->params).len && message_has_item(request, H_SUPPORTED, "gruu"))
		derive_gr(binding, instance_of(contact->params));
	items_write(&binding->path, request, H_PATH, ORDER_KEPT);
	binding->reach = request->reach;
	binding->call_id = strdup(request->call_id);
	binding->cseq = request->cseq;
	if (!binding->uri || !binding->call_id || binding->params.failed || binding->path.failed) {
		binding_free(binding);
		return NULL;
	}
	if (before) {
		memcpy(binding->id, before->id, sizeof binding->id);
		binding->refreshed = true;
		binding_free(before);
	}
	timer_start(&binding->expiry, seconds * INT64_C(1000), on_expiry, binding);
	return binding;
}

unsigned binding_seconds_left(const struct binding *binding)
{
	int64_t left_ms = timer_remaining_ms(&binding->expiry);

	return left_ms < 1000 ? 1 : (unsigned)((left_ms + 500) / 1000);
}

/* 5.4.8.2: an emergency contact's public GRUU bears its mark, and it has no temporary one. */
void binding_write_contact(struct buf *out, const struct binding *binding)
{
	const char *identity = binding->subscriber->identities[0];
	struct uri_host domain;

	buf_printf(out, "<%s>%s;expires=%u", binding->uri, buf_text(&binding->params),
		   binding_seconds_left(binding));
	if (!binding->gr[0])
		return;
	buf_printf(out, ";pub-gruu=\"%s;gr=%s%s%s\"", identity, binding->gr,
		   binding->mark ? ";" : "", binding->mark ? binding->mark : "");
	if (!binding->mark && uri_host(str_of(identity), &domain) == 0)
		buf_printf(out, ";temp-gruu=\"" TEMPORARY_GRUU "%s@%s;gr\"", binding->id,
			   domain.name);
}

static struct binding *binding_of_temporary(const struct subscribers *subscribers, struct str id)
{
	struct subscriber *subscriber;
	struct binding *binding;

	LL_FOREACH(subscribers_first(subscribers), subscriber)
		DL_FOREACH(subscriber->bindings, binding)
			if (!binding->mark && str_equal(id, binding->id))
				return binding;
	return NULL;
}

struct binding *binding_of_gruu(const struct subscribers *subscribers, struct str uri)
{
	const struct subscriber *subscriber = subscribers_find(subscribers, uri);
	struct str rest = str_skip(uri, sizeof TEMPORARY_GRUU - 1);
	struct binding *binding;
	struct str gr;

	if (!subscriber && str_starts_nocase(uri, TEMPORARY_GRUU))
		return binding_of_temporary(subscribers, str_cut(&rest, '@'));
	if (!subscriber || !uri_param(uri, "gr", &gr))
		return NULL;
	DL_FOREACH(subscriber->bindings, binding)
		if (gr.len && str_equal_nocase(gr, binding->gr) &&
		    !binding->mark == !emergency_mark(uri))
			break;
	return binding;
}
