#include "pcscf/pcrf/media.h"

#include <errno.h>
#include <string.h>

#include "pcscf/pcrf/quirks.h"

enum {
	DISCARD_PORT = 9, /* stands in the SDP of the end that opens a TCP connection (RFC 4145) */
	IPV6_SOURCE_BITS = 64
};

/* One m= line from all sides. Until the answer, that and one of the ends are NULL. */
struct pair {
	const struct stream *offer, *answer;
	const struct stream *ue, *far;
	uint8_t bit;
};

struct negotiation negotiation_share(const struct negotiation *negotiation)
{
	return (struct negotiation){ description_share(negotiation->offer),
				     description_share(negotiation->answer),
				     negotiation->ue_offered };
}

void negotiation_free(struct negotiation *negotiation)
{
	description_free(negotiation->offer);
	description_free(negotiation->answer);
	*negotiation = (struct negotiation){ 0 };
}

static const struct stream *stream_at(const struct description *description, size_t index)
{
	return description && index < description->count ? &description->streams[index] : NULL;
}

static struct pair pair_at(const struct negotiation *negotiation, size_t index)
{
	const struct stream *offer = stream_at(negotiation->offer, index);
	const struct stream *answer = stream_at(negotiation->answer, index);

	return (struct pair){ offer, answer, negotiation->ue_offered ? offer : answer,
			      negotiation->ue_offered ? answer : offer, (uint8_t)(1u << index) };
}

static bool in_scope(const struct stream *stream, enum media_scope scope)
{
	return scope == MEDIA_ALL || stream->type == RX_MEDIA_AUDIO ||
	       (scope == MEDIA_AUDIO_AND_VIDEO && stream->type == RX_MEDIA_VIDEO);
}

bool media_scopes_differ(const struct negotiation *negotiation, enum media_scope wider,
			 enum media_scope narrower)
{
	for (size_t i = 0; i < negotiation->offer->count; i++) {
		const struct stream *stream = &negotiation->offer->streams[i];

		if (in_scope(stream, wider) && !in_scope(stream, narrower))
			return true;
	}
	return false;
}

/* An answer that lacks the line has not accepted it. */
static bool is_active(const struct pair *pair, const struct negotiation *negotiation)
{
	return pair->offer && pair->offer->rtp.port &&
	       (!negotiation->answer || (pair->answer && pair->answer->rtp.port));
}

/* RFC 5761 5.1.1: only the answer settles it. */
static bool is_multiplexed(const struct pair *pair)
{
	return pair->offer->rtcp_mux && pair->answer && pair->answer->rtcp_mux;
}

static enum rx_flow_status flow_status(const struct pair *pair)
{
	bool uplink = (!pair->ue || pair->ue->sends) && (!pair->far || pair->far->receives);
	bool downlink = (!pair->ue || pair->ue->receives) && (!pair->far || pair->far->sends);

	/* TCP's acknowledgements and multiplexed RTCP need both ways, whatever the media do. */
	if ((uplink && downlink) || pair->offer->transport == STREAM_TCP || is_multiplexed(pair))
		return RX_ENABLED;
	if (uplink)
		return RX_ENABLED_UPLINK;
	return downlink ? RX_ENABLED_DOWNLINK : RX_DISABLED;
}

/* 5% is the default of RFC 3550 6.2. */
static uint64_t rtcp_bps(const struct bandwidths *bandwidths, uint64_t rtp_bps)
{
	if (!bandwidths->rr_bps.present && !bandwidths->rs_bps.present)
		return rtp_bps / 20;
	return (uint64_t)bandwidths->rr_bps.value + bandwidths->rs_bps.value;
}

/* Each end's b=AS is what it is ready to receive. */
static struct rx_number bandwidth_towards(const struct stream *end, const struct pair *pair)
{
	uint64_t bps;

	if (!end || !end->bandwidths.as_kbps.present)
		return (struct rx_number){ 0 };
	bps = (uint64_t)end->bandwidths.as_kbps.value * 1000;
	if (is_multiplexed(pair))
		bps += rtcp_bps(&pair->answer->bandwidths, bps);
	return rx_number(bps > UINT32_MAX ? UINT32_MAX : (uint32_t)bps);
}

/* The buffer may still move, so a text has only its length until place_texts(). */
static struct rx_text text_since(const struct buf *texts, size_t start)
{
	return (struct rx_text){ NULL, texts->len - start };
}

static struct rx_text codec_data(struct buf *texts, const struct pair *pair,
				 const struct stream *stream)
{
	size_t start = texts->len;

	if (stream) {
		buf_add_text(texts, stream == pair->ue ? "uplink\n" : "downlink\n");
		buf_add_text(texts, stream == pair->offer ? "offer\n" : "answer\n");
		buf_add_str(texts, stream->lines);
	}
	return text_since(texts, start);
}

/* An IPv6 host may send from another address of its prefix than the one that it listens on. */
static void add_source(struct buf *texts, const struct addr *from, const struct addr *to)
{
	struct prefix prefix;

	if (!from || !from->family || (to->family && to->family != from->family)) {
		buf_add_text(texts, "any");
	} else if (from->family == AF_INET6) {
		prefix = prefix_of(from, IPV6_SOURCE_BITS);
		buf_printf(texts, "%s/%u", addr_ip_text(&prefix.addr).s, prefix.bits);
	} else {
		buf_add_text(texts, addr_ip_text(from).s);
	}
}

static void add_port(struct buf *texts, uint16_t port)
{
	if (!port)
		return;
	buf_add_char(texts, ' ');
	buf_add_number(texts, port);
}

/* TS 29.214 5.3.8. A filter needs its destination's port, so there is none until that is known. */
static struct rx_text filter(struct buf *texts, bool uplink, bool tcp, const struct addr *from,
			     const struct addr *to)
{
	uint16_t source_port = uplink ? quirks_uplink_source_port(from, tcp) : 0;
	size_t start = texts->len;

	if (!to || !to->port)
		return text_since(texts, start);
	buf_add_text(texts, uplink ? "permit in" : "permit out");
	buf_add_text(texts, tcp ? " 6 from " : " 17 from ");
	add_source(texts, from, to);
	add_port(texts, source_port);
	buf_add_text(texts, " to ");
	buf_add_text(texts, to->family ? addr_ip_text(to).s : "any");
	add_port(texts, tcp && to->port == DISCARD_PORT ? 0 : to->port);
	return text_since(texts, start);
}

static const struct addr *end_of(const struct stream *stream, bool rtcp)
{
	if (!stream)
		return NULL;
	return rtcp ? &stream->rtcp : &stream->rtp;
}

static struct rx_sub_component *add_sub(struct rx_component *component, bool rtcp, bool rtcp_first)
{
	struct rx_sub_component *sub = &component->subs[component->sub_count++];

	sub->flow_number = rx_number(rtcp == rtcp_first ? 1 : 2);
	if (rtcp)
		sub->flow_usage = rx_number(RX_FLOW_USAGE_RTCP);
	return sub;
}

static void describe_flow(struct rx_sub_component *sub, struct buf *texts, const struct pair *pair)
{
	bool rtcp = sub->flow_usage.present, tcp = pair->offer->transport == STREAM_TCP;
	const struct addr *ue = end_of(pair->ue, rtcp), *far = end_of(pair->far, rtcp);

	sub->flow_descriptions[0] = filter(texts, false, tcp, far, ue);
	sub->flow_descriptions[1] = filter(texts, true, tcp, ue, far);
}

static void set_bit(uint8_t *set, uint8_t bit, bool value)
{
	*set = (uint8_t)(value ? *set | bit : *set & ~bit);
}

/* TS 29.214 Annex B: flows are numbered by the UE's ports, and keep their numbers. */
static void add_flows(struct rx_component *component, struct buf *texts, const struct pair *pair,
		      bool forked, struct media_layout *layout)
{
	bool rtcp = pair->offer->transport == STREAM_RTP && !is_multiplexed(pair);
	bool had_rtcp = layout->has_rtcp & pair->bit;
	bool rtcp_first;

	if (!(layout->active & pair->bit))
		set_bit(&layout->rtcp_first, pair->bit,
			rtcp && pair->ue && pair->ue->rtcp.port < pair->ue->rtp.port);
	rtcp_first = layout->rtcp_first & pair->bit;

	describe_flow(add_sub(component, false, rtcp_first), texts, pair);
	if (rtcp)
		describe_flow(add_sub(component, true, rtcp_first), texts, pair);
	else if (had_rtcp && !forked)
		add_sub(component, true, rtcp_first)->flow_status = rx_number(RX_REMOVED);
	set_bit(&layout->has_rtcp, pair->bit, rtcp || (had_rtcp && forked));
}

static void describe(struct rx_component *component, struct buf *texts, const struct pair *pair)
{
	const struct stream *latest = pair->answer ? pair->answer : pair->offer;

	component->flow_status = rx_number(flow_status(pair));
	component->max_bandwidth_ul = bandwidth_towards(pair->far, pair);
	component->max_bandwidth_dl = bandwidth_towards(pair->ue, pair);
	component->rr_bandwidth = latest->bandwidths.rr_bps;
	component->rs_bandwidth = latest->bandwidths.rs_bps;
	component->codec_data[0] = codec_data(texts, pair, pair->offer);
	component->codec_data[1] = codec_data(texts, pair, pair->answer);
}

static void place(struct rx_text pair[2], const char **next)
{
	for (size_t i = 0; i < 2; i++) {
		pair[i].p = pair[i].len ? *next : NULL;
		*next += pair[i].len;
	}
}

/* In the order in which they were written. */
static void place_texts(struct rx_message *message, const char *next)
{
	for (size_t i = 0; i < message->component_count; i++) {
		struct rx_component *component = &message->components[i];

		place(component->codec_data, &next);
		for (size_t k = 0; k < component->sub_count; k++)
			place(component->subs[k].flow_descriptions, &next);
	}
}

/* The stream may be NULL. */
static struct rx_component *add_component(struct rx_message *message, const struct stream *stream,
					  size_t index)
{
	struct rx_component *component = &message->components[message->component_count++];

	*component = (struct rx_component){ .number = rx_number((uint32_t)index + 1) };
	if (stream)
		component->media_type = rx_number((uint32_t)stream->type);
	return component;
}

int media_map(const struct media_request *request, struct media_layout *layout,
	      struct rx_message *message, struct buf *texts)
{
	uint8_t conversational = request->forked ? layout->vital : 0;

	message->component_count = 0;
	for (size_t i = 0; i < RX_MAX_COMPONENTS; i++) {
		struct pair pair = pair_at(&request->negotiation, i);
		bool wanted = pair.offer && in_scope(pair.offer, request->scope);

		if (wanted && is_active(&pair, &request->negotiation)) {
			struct rx_component *component = add_component(message, pair.offer, i);

			describe(component, texts, &pair);
			add_flows(component, texts, &pair, request->forked, layout);
			layout->active |= pair.bit;
			if (pair.offer->type == RX_MEDIA_AUDIO || pair.offer->type == RX_MEDIA_TEXT)
				conversational |= pair.bit;
		} else if (!request->forked && (layout->active & pair.bit)) {
			/* A type that is out of scope is not named: the PCRF would refuse it. */
			add_component(message, wanted ? pair.offer : NULL, i)->flow_status =
				rx_number(RX_REMOVED);
			set_bit(&layout->active, pair.bit, false);
			set_bit(&layout->has_rtcp, pair.bit, false);
		}
	}
	layout->vital = conversational ? conversational : layout->active;
	if (texts->failed)
		return -ENOMEM;
	place_texts(message, buf_text(texts));
	return 0;
}
