#include "tools/ecscf/call.h"

#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/storage/storage.h"
#include "tools/ecscf/call_store.h"
#include "tools/ecscf/identity.h"
#include "tools/ecscf/report.h"
#include "tools/ecscf/routing.h"

struct call *call_new(struct ecscf *ecscf, int64_t id)
{
	struct call *call = calloc(1, sizeof *call);

	if (!call)
		return NULL;
	call->ecscf = ecscf;
	if (ecscf->storage)
		call_record_init(&call->record, storage_db(ecscf->storage), id, call_store_describe,
				 call);
	DL_PREPEND(ecscf->calls, call);
	ecscf->call_count++;
	return call;
}

void call_free(struct call *call)
{
	if (!call)
		return;
	DL_DELETE(call->ecscf->calls, call);
	call->ecscf->call_count--;
	routing_free(call->routing);
	charging_free(&call->charging);
	free(call);
}

/* The number that was dialled, or else one that would have reached the same service. */
static const char *number_to_assert(const struct emergency_list *numbers,
				    const struct dialled *dialled, const struct service *service)
{
	const char *number = dialled->kind == DIALLED_NUMBER
				     ? emergency_find(numbers, dialled)->number
				     : emergency_number_for(numbers, service);

	return number ? number : numbers->items[0].number;
}

void call_start(struct ecscf *ecscf, struct server_tx *tx, const struct dialled *dialled,
		const struct service *service)
{
	struct call *call = call_new(ecscf, 0);

	if (call)
		call->relay = relay_new(ecscf->proxy, tx, &call_handlers, call);
	else
		server_tx_reply(tx, 500, NULL);
	if (!call || !call->relay) {
		report_request("no_memory");
		call_free(call);
		return;
	}
	call->service = *service;
	call->started_at_ms = clock_wall_ms();
	str_copy(call->number, sizeof call->number,
		 str_of(number_to_assert(&ecscf->config->numbers, dialled, service)));
	charging_begin(&call->charging, relay_request(call->relay));
	routing_start(call);
}

void call_reject(struct call *call, unsigned status, const char *phrase)
{
	const struct message *request = relay_request(call->relay);
	struct message *response = request ? message_new_response(request, status, phrase) : NULL;

	if (response)
		charging_back(&call->charging, response, ROLE_ROUTE, call->ecscf->config->ioi);
	relay_reject(call->relay, response);
}

static void on_failed(void *arg, const struct failure *failure)
{
	struct call *call = arg;

	/* For its term-ioi; the response itself may never be relayed. */
	if (failure->response)
		charging_note_response(&call->charging, failure->response);
	routing_failed(call->routing, failure);
}

static void edit(struct call *call, struct message *message, enum party from)
{
	const char *ioi = call->ecscf->config->ioi;

	if (from == CALLEE) {
		charging_back(&call->charging, message, call->leg.role, ioi);
		return;
	}
	charging_onward(message, call->leg.role, ioi);
	if (call->leg.withheld)
		identity_withhold(message);
}

static void on_changed(void *arg)
{
	call_store_touch(arg);
}

static unsigned on_request(void *arg, struct message *request, enum party from)
{
	struct call *call = arg;

	if (from == CALLER && charging_note_request(&call->charging, request))
		call_store_touch(call);
	edit(call, request, from);
	return 0;
}

static void settle(struct call *call, const char *outcome, unsigned status)
{
	routing_finish(call->routing, outcome, status);
	routing_free(call->routing);
	call->routing = NULL;
}

static void on_response(void *arg, struct message *response, enum party from, bool initial)
{
	struct call *call = arg;

	charging_note_response(&call->charging, response);
	edit(call, response, from);
	if (from == CALLEE)
		identity_assert_emergency(response, call->number);

	if (!initial || !call->routing || response->status >= 300)
		return;
	routing_progressed(call->routing, response->status);
	if (response->status >= 200)
		settle(call, "answered", response->status);
}

static const char *unanswered_outcome(enum ending ending)
{
	if (ending == ENDED_CANCELLED)
		return "cancelled";
	return ending == ENDED_SHUTDOWN ? "shutdown" : "failed";
}

static void on_ended(void *arg, enum ending ending)
{
	struct call *call = arg;
	const struct charging *charging = &call->charging;

	if (call->routing)
		settle(call, unanswered_outcome(ending), relay_status(call->relay));
	if (ending != ENDED_SHUTDOWN)
		log_info("ended", log_text("call_id", relay_call_id(call->relay)),
			 log_text("ending", ending_name(ending)), log_text("icid", charging->icid),
			 log_text("orig_ioi", charging->orig_ioi),
			 log_text("term_ioi", charging->term_ioi),
			 log_text("access_charging", charging->access));
	call_record_end(&call->record, ending);
	call_free(call);
}

const struct relay_handlers call_handlers = {
	.failed = on_failed,
	.request = on_request,
	.response = on_response,
	.changed = on_changed,
	.ended = on_ended,
};
