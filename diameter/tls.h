/*
 * Keeps the library supplied with TLS credentials. Left to itself it reads them once, and refuses
 * to start over any fault in them, even for peers that use no TLS.
 */
#pragma once

#include "diameter/library.h"

/* These three are for the keeper's thread. A fault in the files does not fail the start. */
int tls_start(const struct diameter_config *config);
/* Follows changes of the files, and the passing of time. */
void tls_refresh(void);
/* Whether there is a certificate to present, be it a faulty one: the peer may still accept it. */
bool tls_is_ready(void);

/* What was wrong with the peer's certificate in this thread's handshake; empty if nothing was. */
struct diameter_error tls_objection(void);
