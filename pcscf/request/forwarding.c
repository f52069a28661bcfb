#include "pcscf/request/forwarding.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/request/refusal.h"

/*
 * Only an INVITE gets a 100 at once. With any other request a healthy hop is silent while it waits
 * for its own peers (RFC 4320 4.1), so the last hop of a list is given more time.
 */
enum {
	LAST_HOP_PATIENCE = 4
};

static struct hops *hops_of(const struct forwarding *forwarding)
{
	return routes_hops(forwarding->attempt->context->routes, forwarding->list);
}

struct patience {
	unsigned silence_ms;
	unsigned progress_ms;
};

static void send_to(struct forwarding *forwarding, struct message *copy, const struct hop *hop,
		    struct patience patience)
{
	struct target target = { .flow = hop->flow,
				 .tls_name = hop->host[0] ? hop->host : NULL,
				 .silence_ms = patience.silence_ms,
				 .progress_ms = patience.progress_ms };

	if (!copy) {
		forwarding_refuse(forwarding, REASON_NO_MEMORY);
		return;
	}
	str_copy(forwarding->uri, sizeof forwarding->uri, str_of(hop->uri));
	forwarding->sent_us = clock_now_us();
	relay_forward(forwarding->relay, copy, &target);
	attempt_under_way(forwarding->attempt);
}

void forwarding_send(struct forwarding *forwarding, struct message *copy, const struct hop *hop,
		     unsigned silence_ms)
{
	forwarding->detour = false;
	send_to(forwarding, copy, hop, (struct patience){ silence_ms, 0 });
}

void forwarding_detour(struct forwarding *forwarding, struct message *copy, const struct hop *hop,
		       unsigned silence_ms)
{
	forwarding->detour = true;
	/* This hop's 100 says nothing of the hop behind it, which gets as much time again. */
	send_to(forwarding, copy, hop, (struct patience){ silence_ms, 2 * silence_ms });
}

static struct patience patience_for(const struct forwarding *forwarding,
				    const struct message *request)
{
	const struct config *config = forwarding->attempt->context->config;
	bool emergency = forwarding->list == HOPS_ECSCF;
	unsigned ms = emergency ? config->ecscf_timeout_ms : config->icscf_timeout_ms;
	struct hops_cursor ahead = forwarding->cursor;
	struct hop another;
	bool last = !hops_next(hops_of(forwarding), &ahead, &another);

	if (request->method != sip_method_invite)
		return (struct patience){ last ? LAST_HOP_PATIENCE * ms : ms, 0 };
	/* An E-CSCF that dies after its 100 must not use up the time that a phone waits. */
	if (emergency && !last && config->ecscf_progress_ms)
		return (struct patience){ ms, ms + config->ecscf_progress_ms };
	return (struct patience){ ms, 0 };
}

bool forwarding_next(struct forwarding *forwarding)
{
	const struct message *request = relay_request(forwarding->relay);
	struct message *copy;
	struct hop hop;

	if (forwarding->list == HOPS_NONE ||
	    !hops_next(hops_of(forwarding), &forwarding->cursor, &hop))
		return false;
	copy = message_copy(request);
	if (copy && forwarding->list == HOPS_ECSCF)
		message_push(copy, H_ROUTE, "%s", hop.route); /* TS 24.229 5.2.10.2 step 2 */
	forwarding->detour = false;
	send_to(forwarding, copy, &hop, patience_for(forwarding, request));
	return true;
}

static void note_outcome(struct forwarding *forwarding, const char *outcome)
{
	if (!forwarding->sent_us)
		return;
	attempt_note_hop(forwarding->attempt, forwarding->uri, outcome,
			 (clock_now_us() - forwarding->sent_us) / 1000);
	forwarding->sent_us = 0;
}

static void note_health(const struct forwarding *forwarding, bool alive)
{
	if (forwarding->list != HOPS_NONE)
		hops_report(hops_of(forwarding), forwarding->uri, alive);
}

void forwarding_answered(struct forwarding *forwarding, const struct message *response)
{
	char status[12];

	if (!forwarding->attempt || response->status < 200)
		return;
	snprintf(status, sizeof status, "%u", response->status);
	note_outcome(forwarding, status);
	note_health(forwarding, true);
}

static bool is_hops_fault(const struct forwarding *forwarding, const struct failure *failure)
{
	unsigned status = failure->response ? failure->response->status : 0;

	/* Only "busy" and the global failures are sure to be the callee's own word. */
	if (forwarding->detour)
		return status != 486 && status < 600;
	/* TS 24.229 5.2.2.1 and 5.2.10.2 name silence, 3xx and 480; RFC 3263 4.3 adds 503. */
	return status < 400 || status == 480 || status == 503;
}

bool forwarding_failed(struct forwarding *forwarding, const struct failure *failure)
{
	const char *error = failure->error == -ETIMEDOUT ? "timeout" : strerror(-failure->error);
	bool at_fault = is_hops_fault(forwarding, failure);

	if (failure->response) {
		forwarding_answered(forwarding, failure->response);
	} else {
		note_outcome(forwarding, error);
		note_health(forwarding, false);
	}
	if (at_fault && (forwarding->list != HOPS_NONE || forwarding->detour))
		log_warning("hop_failed", log_text("call_id", forwarding->attempt->call_id),
			    log_text("hop", forwarding->uri),
			    failure->response ? log_number("status", failure->response->status)
					      : log_text("error", error));
	return at_fault;
}

void forwarding_refuse(struct forwarding *forwarding, enum reason reason)
{
	note_outcome(forwarding, "abandoned");
	refuse_relay(forwarding->relay, forwarding->attempt, reason);
	forwarding->attempt = NULL;
}

void forwarding_finish(struct forwarding *forwarding, unsigned status)
{
	if (forwarding->attempt)
		note_outcome(forwarding, status == 487 ? "cancelled" : "abandoned");
	attempt_finish(forwarding->attempt, status);
	forwarding->attempt = NULL;
}
