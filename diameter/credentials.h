/* Our certificate and key, and the authorities that we trust: reading them, and finding faults. */
#pragma once

#include <gnutls/gnutls.h>

#include "diameter/node.h"

struct credentials;

/* NULL if the files cannot be used at all; *verdict then says why. Reading them can block. */
struct credentials *credentials_read(const char *const paths[DIAMETER_TLS_FILES],
				     struct diameter_tls_verdict *verdict);
void credentials_free(struct credentials *credentials);

/* Whether a peer that trusts the same authorities would accept them for that identity today. */
struct diameter_tls_verdict credentials_judge(const struct credentials *credentials,
					      const char *identity);
gnutls_certificate_credentials_t credentials_for_gnutls(const struct credentials *credentials);

/* For a status from GnuTLS's verification: words that follow "the certificate". */
const char *credentials_status_text(unsigned status);
