#include "tools/lab/common/digest.h"

#include <sofia-sip/auth_digest.h>
#include <sofia-sip/su_md5.h>

/* auth_digest_ha1() would stop at a zero byte in RES. */
static void hash_secret(auth_hexmd5_t hash, const struct digest_input *input)
{
	su_md5_t md5;

	su_md5_init(&md5);
	su_md5_strupdate(&md5, input->username);
	su_md5_strupdate(&md5, ":");
	su_md5_strupdate(&md5, input->realm);
	su_md5_strupdate(&md5, ":");
	if (input->password.len)
		su_md5_update(&md5, input->password.p, (usize_t)input->password.len);
	su_md5_hexdigest(&md5, hash);
}

struct digest_response digest_response(const struct digest_input *input)
{
	auth_response_t credentials = { .ar_size = sizeof credentials,
					.ar_nonce = input->nonce,
					.ar_uri = input->uri,
					.ar_nc = input->count,
					.ar_cnonce = input->cnonce,
					.ar_auth = input->cnonce != NULL };
	struct digest_response response;
	auth_hexmd5_t secret;

	hash_secret(secret, input);
	auth_digest_response(&credentials, response.s, secret, input->method, NULL, 0);
	return response;
}

struct str digest_param(struct str value, const char *name)
{
	struct str rest = str_skip(value, sizeof "Digest" - 1);
	struct str item, found;

	if (!str_starts_nocase(value, "Digest"))
		return str_of(NULL);
	while (str_next_item(&rest, ',', &item))
		if (str_param(item, name, &found))
			return found;
	return str_of(NULL);
}
