/* Why the link to a configured peer is down, in words that name the setting of pcscf to mend. */
#pragma once

#include "diameter/library.h"

/* One failed attempt is often reported several times: first its cause, then vaguer effects. */
struct failure {
	struct diameter_error reason; /* empty if there is nothing to tell */
	enum failure_kind {
		FAILURE_PLAIN,  /* it stands by itself */
		FAILURE_CAUSE,  /* the library will report an effect of it */
		FAILURE_EFFECT, /* it is worth telling only if no cause is known */
	} kind;
};

/* Takes the news into what is known of a peer. */
void failure_update(struct failure *known, const struct failure *news);

/* From a message of the base protocol, before the library acts on it. Most tell of none. */
struct failure failure_of_message(const struct diameter_peer_config *peer, struct peer_hdr *link,
				  struct msg *msg);
/* From the text of HOOK_PEER_CONNECT_FAILED, in that hook's thread. */
struct failure failure_of_library(const struct diameter_peer_config *peer, const char *text,
				  int state);
struct failure failure_of_watchdog(void);
struct failure failure_of_credentials(const char *fault);
struct failure failure_of_system(int error_number);
