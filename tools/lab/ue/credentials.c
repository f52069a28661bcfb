#include "tools/lab/ue/credentials.h"

#include <errno.h>
#include <stdio.h>

#include "pcscf/base/random.h"
#include "tools/lab/common/digest.h"

static bool offers_auth(struct str qop)
{
	struct str item;

	while (str_next_item(&qop, ',', &item))
		if (str_equal_nocase(item, "auth"))
			return true;
	return false;
}

static int run_aka(struct credentials *credentials, const struct ue_settings *settings,
		   struct error *err)
{
	if (!settings->secret.k.given)
		return error_set(err, -ENOKEY, "the network asks for AKA: give --key and --opc");

	int rc = aka_answer(&credentials->vector, &settings->secret, str_of(credentials->nonce));

	if (rc == -EACCES)
		return error_set(err, rc,
				 "the MAC of the AKA challenge is wrong: "
				 "the network has another key or OPc");
	return rc ? error_set(err, rc, "the AKA nonce holds no RAND and AUTN") : 0;
}

static int learn(struct credentials *credentials, const struct ue_settings *settings,
		 struct str challenge, struct error *err)
{
	struct str algorithm = digest_param(challenge, "algorithm");
	struct str nonce = digest_param(challenge, "nonce");

	*credentials = (struct credentials){ .aka = str_equal_nocase(algorithm, ALGORITHM_AKA),
					     .qop = offers_auth(digest_param(challenge, "qop")) };
	if (!nonce.len || !str_copy(credentials->nonce, sizeof credentials->nonce, nonce) ||
	    !str_copy(credentials->realm, sizeof credentials->realm,
		      digest_param(challenge, "realm")) ||
	    !str_copy(credentials->opaque, sizeof credentials->opaque,
		      digest_param(challenge, "opaque")))
		return error_set(err, -EBADMSG, "the challenge is malformed");
	if (credentials->aka)
		return run_aka(credentials, settings, err);
	if (algorithm.len && !str_equal_nocase(algorithm, "MD5"))
		return error_set(err, -ENOTSUP, "the algorithm %.*s is not supported",
				 STR_ARG(algorithm));
	if (!settings->password)
		return error_set(err, -ENOKEY, "the network asks for digest: give --password");
	return 0;
}

int credentials_learn(struct credentials *credentials, const struct ue_settings *settings,
		      const struct message *response, struct error *err)
{
	int rc = error_set(err, -EBADMSG, "the 401 holds no challenge");

	for (size_t i = 0; rc && i < response->field_count; i++)
		if (response->fields[i].header == H_WWW_AUTHENTICATE)
			rc = learn(credentials, settings, response->fields[i].value, err);
	if (rc)
		*credentials = (struct credentials){ 0 };
	return rc;
}

static void write_answer(struct buf *out, struct credentials *credentials,
			 const struct ue_settings *settings, const struct message *request)
{
	struct str res = { (const char *)credentials->vector.res, sizeof credentials->vector.res };
	char count[9], cnonce[17];

	snprintf(count, sizeof count, "%08x", ++credentials->count);
	random_hex(cnonce, sizeof cnonce);
	struct digest_input input = { .username = settings->impi,
				      .realm = credentials->realm,
				      .password =
					      credentials->aka ? res : str_of(settings->password),
				      .method = request->method_name,
				      .uri = request->uri,
				      .nonce = credentials->nonce,
				      .count = count,
				      .cnonce = credentials->qop ? cnonce : NULL };

	buf_printf(out, "realm=\"%s\", nonce=\"%s\", response=\"%s\", algorithm=%s", input.realm,
		   input.nonce, digest_response(&input).s,
		   credentials->aka ? ALGORITHM_AKA : "MD5");
	if (credentials->qop)
		buf_printf(out, ", qop=auth, nc=%s, cnonce=\"%s\"", count, cnonce);
	if (credentials->opaque[0])
		buf_printf(out, ", opaque=\"%s\"", credentials->opaque);
}

/* Kamailio's S-CSCF takes an empty Authorization that names no algorithm for a request for AKA. */
static void write_opening(struct buf *out, const struct ue_settings *settings)
{
	buf_printf(out, "realm=\"%s\", nonce=\"\", response=\"\"", settings->domain);
	if (settings->auth == AUTH_DIGEST)
		buf_add_text(out, ", algorithm=MD5");
}

void credentials_add(struct credentials *credentials, const struct ue_settings *settings,
		     struct message *request)
{
	struct buf rest = { 0 };

	if (credentials->nonce[0])
		write_answer(&rest, credentials, settings, request);
	else
		write_opening(&rest, settings);
	message_add(request, H_AUTHORIZATION, "Digest username=\"%s\", uri=\"%s\", %s",
		    settings->impi, request->uri, buf_text(&rest));
	buf_free(&rest);
}
