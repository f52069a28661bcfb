#include "diameter/credentials.h"

#include <errno.h>
#include <gnutls/x509.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
	MAX_FILE_BYTES = 4 << 20 /* a distribution's whole bundle of authorities has 0.2 MB */
};

struct credentials {
	gnutls_certificate_credentials_t gnutls;
	gnutls_x509_crt_t *chain; /* ours first */
	unsigned chain_length;
};

__attribute__((format(printf, 3, 4))) static bool
blame(struct diameter_tls_verdict *verdict, enum diameter_tls_file file, const char *format, ...)
{
	va_list args;

	verdict->file = file;
	va_start(args, format);
	vsnprintf(verdict->fault.text, sizeof verdict->fault.text, format, args);
	va_end(args);
	return false;
}

/* Each of these takes one file's bytes, and returns 0 or an error of GnuTLS. */

static int take_certificate(struct credentials *credentials, const gnutls_datum_t *pem)
{
	gnutls_x509_crt_t *chain;
	unsigned length;
	int rc = gnutls_x509_crt_list_import2(&chain, &length, pem, GNUTLS_X509_FMT_PEM,
					      GNUTLS_X509_CRT_LIST_FAIL_IF_UNSORTED);

	if (rc < 0)
		return rc;
	credentials->chain = chain;
	credentials->chain_length = length;
	return length ? 0 : GNUTLS_E_NO_CERTIFICATE_FOUND;
}

static int take_key(struct credentials *credentials, const gnutls_datum_t *pem)
{
	gnutls_x509_privkey_t key;
	int rc = gnutls_x509_privkey_init(&key);

	if (rc < 0)
		return rc;
	rc = gnutls_x509_privkey_import2(key, pem, GNUTLS_X509_FMT_PEM, NULL, 0);
	if (rc == 0)
		rc = gnutls_certificate_set_x509_key(credentials->gnutls, credentials->chain,
						     (int)credentials->chain_length, key);
	gnutls_x509_privkey_deinit(key);
	return rc;
}

static int take_authorities(struct credentials *credentials, const gnutls_datum_t *pem)
{
	int count = gnutls_certificate_set_x509_trust_mem(credentials->gnutls, pem,
							  GNUTLS_X509_FMT_PEM);

	if (count < 0)
		return count;
	return count ? 0 : GNUTLS_E_NO_CERTIFICATE_FOUND;
}

static const struct {
	int (*take)(struct credentials *credentials, const gnutls_datum_t *pem);
	const char *content;
} files[DIAMETER_TLS_FILES] = {
	[DIAMETER_TLS_CERTIFICATE] = { take_certificate, "certificate" },
	[DIAMETER_TLS_KEY] = { take_key, "unencrypted private key" },
	[DIAMETER_TLS_CA] = { take_authorities, "certificate of an authority" },
};

/* NULL, or why it cannot be read. */
static const char *load(const char *path, gnutls_datum_t *bytes)
{
	struct stat status;

	if (stat(path, &status) != 0)
		return strerror(errno);
	if (!S_ISREG(status.st_mode))
		return "it is not a regular file";
	if (status.st_size > MAX_FILE_BYTES)
		return "it is larger than 4 MB";
	return gnutls_load_file(path, bytes) == 0 ? NULL : strerror(errno);
}

static bool read_file(struct credentials *credentials, enum diameter_tls_file file,
		      const char *path, struct diameter_tls_verdict *verdict)
{
	gnutls_datum_t pem = { 0 };
	const char *obstacle = load(path, &pem);
	int rc;

	if (obstacle)
		return blame(verdict, file, "cannot read %s: %s", path, obstacle);
	rc = files[file].take(credentials, &pem);
	gnutls_memset(pem.data, 0, pem.size);
	gnutls_free(pem.data);
	if (rc == GNUTLS_E_CERTIFICATE_KEY_MISMATCH)
		return blame(verdict, file, "%s is not the key of the certificate", path);
	return rc >= 0 || blame(verdict, file, "%s holds no usable %s in PEM form: %s", path,
				files[file].content, gnutls_strerror(rc));
}

struct credentials *credentials_read(const char *const paths[DIAMETER_TLS_FILES],
				     struct diameter_tls_verdict *verdict)
{
	struct credentials *credentials = calloc(1, sizeof *credentials);
	bool usable =
		credentials && gnutls_certificate_allocate_credentials(&credentials->gnutls) == 0;

	*verdict = (struct diameter_tls_verdict){ 0 };
	if (!usable)
		blame(verdict, DIAMETER_TLS_CERTIFICATE, "out of memory");
	for (enum diameter_tls_file file = 0; usable && file < DIAMETER_TLS_FILES; file++)
		usable = read_file(credentials, file, paths[file], verdict);
	if (usable)
		return credentials;
	credentials_free(credentials);
	return NULL;
}

void credentials_free(struct credentials *credentials)
{
	if (!credentials)
		return;
	for (unsigned i = 0; i < credentials->chain_length; i++)
		gnutls_x509_crt_deinit(credentials->chain[i]);
	gnutls_free(credentials->chain);
	if (credentials->gnutls)
		gnutls_certificate_free_credentials(credentials->gnutls);
	free(credentials);
}

gnutls_certificate_credentials_t credentials_for_gnutls(const struct credentials *credentials)
{
	return credentials->gnutls;
}

const char *credentials_status_text(unsigned status)
{
	if (status & GNUTLS_CERT_SIGNER_NOT_FOUND)
		return "was not issued by an authority in tls_ca";
	if (status & GNUTLS_CERT_EXPIRED)
		return "has expired, or its authority's has";
	if (status & GNUTLS_CERT_NOT_ACTIVATED)
		return "is not valid yet, or this host's clock is behind";
	if (status & GNUTLS_CERT_INSECURE_ALGORITHM)
		return "is signed with an insecure algorithm";
	return "does not verify against tls_ca";
}

static void note_expiry(struct diameter_tls_verdict *verdict, gnutls_x509_crt_t certificate,
			enum diameter_tls_file file)
{
	time_t expiry = gnutls_x509_crt_get_expiration_time(certificate);

	if (expiry > 0 && (!verdict->expires_at || expiry < verdict->expires_at)) {
		verdict->expires_at = expiry;
		verdict->file = file;
	}
}

/* A chain is good only as long as each of its links, up to the authority. */
static void find_expiry(const struct credentials *credentials, gnutls_x509_trust_list_t trusted,
			struct diameter_tls_verdict *verdict)
{
	for (unsigned i = 0; i < credentials->chain_length; i++) {
		gnutls_x509_crt_t link = credentials->chain[i], authority;

		note_expiry(verdict, link, DIAMETER_TLS_CERTIFICATE);
		if (gnutls_x509_trust_list_get_issuer(trusted, link, &authority, 0) == 0) {
			note_expiry(verdict, authority, DIAMETER_TLS_CA);
			return;
		}
	}
}

struct diameter_tls_verdict credentials_judge(const struct credentials *credentials,
					      const char *identity)
{
	struct diameter_tls_verdict verdict = { 0 };
	gnutls_x509_trust_list_t trusted;
	unsigned status = 0;

	gnutls_certificate_get_trust_list(credentials->gnutls, &trusted);
	find_expiry(credentials, trusted, &verdict);
	if (gnutls_x509_trust_list_verify_crt(trusted, credentials->chain,
					      credentials->chain_length, 0, &status, NULL) != 0)
		status |= GNUTLS_CERT_INVALID;

	if (status && verdict.expires_at && verdict.expires_at < time(NULL))
		blame(&verdict, verdict.file, "the certificate has expired");
	else if (status)
		blame(&verdict, DIAMETER_TLS_CERTIFICATE, "the certificate %s",
		      credentials_status_text(status));
	else if (!gnutls_x509_crt_check_hostname(credentials->chain[0], identity))
		blame(&verdict, DIAMETER_TLS_CERTIFICATE,
		      "the certificate's name does not match our identity, %s", identity);
	return verdict;
}
