/* From an SDP offer and its answer to media components (TS 29.213 6.2), without any I/O. */
#pragma once

#include "pcscf/base/buf.h"
#include "pcscf/pcrf/description.h"

struct negotiation {
	struct description *offer;
	struct description *answer; /* NULL until there is one */
	bool ue_offered;
};

/* Another reference to both descriptions. */
struct negotiation negotiation_share(const struct negotiation *negotiation);
/* Leaves it empty. */
void negotiation_free(struct negotiation *negotiation);

/*
 * What the PCRF was told before, since an update keeps whatever it leaves out. Each is a set, with
 * bit 0 for the first m= line.
 */
struct media_layout {
	uint8_t active;
	uint8_t has_rtcp;   /* a flow of its own */
	uint8_t rtcp_first; /* that flow has the number 1, and RTP 2 */
	uint8_t vital;      /* the call is dead once all of these are lost */
};

/* The streams that are asked for. Each refusal may narrow it. */
enum media_scope {
	MEDIA_ALL,
	MEDIA_AUDIO_AND_VIDEO,
	MEDIA_AUDIO
};

struct media_request {
	struct negotiation negotiation;
	enum media_scope scope;
	bool forked; /* one of several early dialogs: it takes nothing from the others */
};

/* Whether a stream that is in the wider scope is not in the narrower. */
bool media_scopes_differ(const struct negotiation *negotiation, enum media_scope wider,
			 enum media_scope narrower);

/*
 * Fills the components of the message and updates the layout. A stream that is off is named only if
 * the PCRF has it. The texts are kept in the empty buffer, which the caller frees. -ENOMEM.
 */
int media_map(const struct media_request *request, struct media_layout *layout,
	      struct rx_message *message, struct buf *texts);
