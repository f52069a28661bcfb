/* What the lab's PCRF prints: a line for each request, and under it the media that it asked for. */
#include <stdio.h>
#include <string.h>

#include "pcscf/base/log.h"
#include "tools/lab/pcrf/server.h"

static const char *name_of(struct rx_number number, const char *const *names, size_t count)
{
	if (!number.present)
		return NULL;
	return number.value < count ? names[number.value] : "other";
}

static struct log_field log_status(struct rx_number status)
{
	static const char *const names[] = { "uplink", "downlink", "enabled", "disabled",
					     "removed" };

	return log_text("status", name_of(status, names, ARRAY_SIZE(names)));
}

static struct log_field log_optional(const char *key, struct rx_number number)
{
	return number.present ? log_number(key, number.value) : log_text(key, NULL);
}

/* The m= line of the latest Codec-Data, which is its third. */
static struct str media_line(const struct rx_component *component)
{
	struct str rest = str_from(component->codec_data[component->codec_data[1].p ? 1 : 0]);

	if (!rest.len)
		return rest;
	str_cut(&rest, '\n');
	str_cut(&rest, '\n');
	return str_trim(str_cut(&rest, '\n'));
}

static void show_component(const struct rx_component *component)
{
	static const char *const types[] = { "audio",   "video", "data",   "application",
					     "control", "text",  "message" };

	log_info("media", log_optional("component", component->number),
		 log_text("type", name_of(component->media_type, types, ARRAY_SIZE(types))),
		 log_status(component->flow_status),
		 log_optional("uplink_bps", component->max_bandwidth_ul),
		 log_optional("downlink_bps", component->max_bandwidth_dl),
		 log_str("sdp", media_line(component)));
	for (size_t i = 0; i < component->sub_count; i++) {
		const struct rx_sub_component *sub = &component->subs[i];

		log_info("flow", log_optional("component", component->number),
			 log_optional("flow", sub->flow_number),
			 log_text("usage",
				  rx_is(sub->flow_usage, RX_FLOW_USAGE_RTCP) ? "rtcp" : NULL),
			 log_status(sub->flow_status),
			 log_str("filter", str_from(sub->flow_descriptions[0])),
			 log_str("filter2", str_from(sub->flow_descriptions[1])));
	}
}

static const char *event_of(const struct rx_message *request)
{
	if (request->command == GX_CREDIT_CONTROL)
		return "ccr";
	return request->command == RX_AA ? "aar" : "str";
}

void show_request(const struct rx_message *request, const struct addr *ue,
		  const struct rx_message *answer)
{
	static const char *const ccr_types[] = { "other", "initial", "update", "termination" };
	const struct rx_message *who = answer && request->command == RX_AA ? answer : request;

	if (!log_wants(LEVEL_INFO))
		return;
	log_info(event_of(request), log_str("session", str_from(request->session_id)),
		 log_text("type",
			  name_of(request->cc_request_type, ccr_types, ARRAY_SIZE(ccr_types))),
		 ue && ue->family ? log_addr("ue", ue) : log_text("ue", NULL),
		 log_str("service", str_from(request->service_urn)),
		 log_str("imsi", str_from(who->imsi)), log_str("msisdn", str_from(who->e164)),
		 answer ? log_number("result", answer->result) : log_text("result", "silence"));
	for (size_t i = 0; i < request->component_count; i++)
		show_component(&request->components[i]);
}

void show_totals(const struct server *server)
{
	log_write(LEVEL_INFO, "sessions",
		  (const struct log_field[]){
			  log_number("open", (int64_t)server->rx.by_id.count),
			  log_number("opened", (int64_t)server->opened),
			  log_number("ended", (int64_t)server->ended),
			  log_number("gx", (int64_t)server->gx.by_id.count),
			  { 0 },
		  });
}
