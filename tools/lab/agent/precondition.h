/* Quality-of-service preconditions (RFC 3312), for an answerer that has nothing to reserve. */
#pragma once

#include <sofia-sip/sdp.h>

#include "pcscf/base/buf.h"

/* Whether the offerer has all that it calls mandatory for this stream. */
bool precondition_met(const sdp_media_t *offered);
/* The status lines of the answer; none if the offer has none. */
void precondition_write_answer(struct buf *out, const sdp_media_t *offered);
