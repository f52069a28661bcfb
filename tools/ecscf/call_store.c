#include "tools/ecscf/call_store.h"

#include <errno.h>

#include "pcscf/base/json.h"
#include "pcscf/storage/storage.h"

json_t *call_store_describe(void *arg)
{
	const struct call *call = arg;
	const struct leg *leg = &call->leg;
	json_t *relay = relay_save(call->relay);

	if (!relay)
		return NULL;
	return json_pack("{so ss ss sI ss so so ss sb so}", "relay", relay, "service",
			 call->service.name, "number", call->number, "started_at_ms",
			 (json_int_t)call->started_at_ms, "role", role_name(leg->role), "hop",
			 json_of_text(leg->hop), "psap", json_of_text(leg->psap), "reason",
			 leg->reason, "withheld", leg->withheld, "charging",
			 charging_save(&call->charging));
}

static void restore_leg(struct leg *leg, const json_t *saved)
{
	leg->role = ROLE_PSAP; /* the one that is told least */
	for (enum role role = 0; role <= ROLE_ROUTE; role++)
		if (str_equal(json_text_at(saved, "role"), role_name(role)))
			leg->role = role;
	str_copy(leg->hop, sizeof leg->hop, json_text_at(saved, "hop"));
	str_copy(leg->psap, sizeof leg->psap, json_text_at(saved, "psap"));
	str_copy(leg->reason, sizeof leg->reason, json_text_at(saved, "reason"));
	leg->withheld = json_is_true(json_object_get(saved, "withheld"));
}

static int restore(void *arg, int64_t id, const json_t *saved)
{
	struct ecscf *ecscf = arg;
	struct call *call = call_new(ecscf, id);

	if (!call)
		return -ENOMEM;
	call->relay =
		relay_restore(ecscf->proxy, json_object_get(saved, "relay"), &call_handlers, call);
	if (!call->relay) {
		call_free(call);
		return -EINVAL;
	}
	str_copy(call->service.name, sizeof call->service.name, json_text_at(saved, "service"));
	str_copy(call->number, sizeof call->number, json_text_at(saved, "number"));
	call->started_at_ms = json_integer_value(json_object_get(saved, "started_at_ms"));
	restore_leg(&call->leg, saved);
	charging_restore(&call->charging, json_object_get(saved, "charging"));
	return 0;
}

void call_store_load(struct ecscf *ecscf)
{
	call_records_load(storage_db(ecscf->storage), restore, ecscf);
}

void call_store_touch(struct call *call)
{
	if (call->ecscf->storage)
		call_record_touch(&call->record);
}

void call_store_rewrite(void *arg)
{
	const struct ecscf *ecscf = arg;

	for (struct call *call = ecscf->calls; call; call = call->next)
		call_store_touch(call);
}
