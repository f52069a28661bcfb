#include "pcscf/ipsec/auth.h"

#include <errno.h>
#include <gnutls/gnutls.h>
#include <sofia-sip/sip_header.h>
#include <string.h>

#define INTEGRITY "integrity-protected"

static const char *text_of(struct message *message, struct str value)
{
	if (!value.len || memchr(value.p, '\0', value.len))
		return NULL;
	return su_strndup(message->home, value.p, (isize_t)value.len);
}

/* Credentials and challenges have one grammar. */
static const msg_auth_t *parse(struct message *message, const struct field *field)
{
	const char *text = text_of(message, field->value);
	const msg_auth_t *auth = text ? sip_authorization_make(message->home, text) : NULL;

	return auth && auth->au_params ? auth : NULL;
}

static bool is_param(const char *param, const char *name, struct str *value)
{
	struct str rest = str_of(param);

	if (!str_equal_nocase(str_trim(str_cut(&rest, '=')), name))
		return false;
	if (value)
		*value = str_unquote(str_trim(rest));
	return true;
}

static int note_username(struct message *request, struct credentials *credentials,
			 struct str username)
{
	if (credentials->username)
		return str_equal(username, credentials->username) ? 0 : -EBADMSG;
	credentials->username = text_of(request, username);
	return credentials->username ? 0 : -EBADMSG;
}

static int read_credentials(struct message *request, const msg_auth_t *auth,
			    struct credentials *credentials)
{
	bool named = false;
	struct str value;

	for (const msg_param_t *param = auth->au_params; *param; param++) {
		if (is_param(*param, "response", &value) && value.len)
			credentials->has_response = true;
		if (!is_param(*param, "username", &value))
			continue;
		if (note_username(request, credentials, value) < 0)
			return -EBADMSG;
		named = true;
	}
	return named ? 0 : -EBADMSG;
}

int auth_credentials(struct message *request, struct credentials *credentials)
{
	*credentials = (struct credentials){ 0 };
	for (size_t i = 0; i < request->field_count; i++) {
		const msg_auth_t *auth;

		if (request->fields[i].header != H_AUTHORIZATION)
			continue;
		auth = parse(request, &request->fields[i]);
		if (!auth || read_credentials(request, auth, credentials) < 0)
			return -EBADMSG;
	}
	return 0;
}

/* Returns what must stand before a further parameter. */
static const char *print_without(struct buf *out, const msg_auth_t *auth,
				 bool (*unwanted)(const char *param))
{
	const char *separator = " ";

	buf_add_text(out, auth->au_scheme);
	for (const msg_param_t *param = auth->au_params; *param; param++) {
		if (unwanted(*param))
			continue;
		buf_printf(out, "%s%s", separator, *param);
		separator = ", ";
	}
	return separator;
}

static int replace(struct message *message, struct field *field, struct buf *value)
{
	int rc = value->failed ? -ENOMEM : 0;

	if (rc == 0)
		message_replace(message, field, buf_str(value));
	buf_free(value);
	return rc;
}

static bool is_integrity(const char *param)
{
	return is_param(param, INTEGRITY, NULL);
}

static int set_integrity(struct message *request, struct field *field, const char *value)
{
	const msg_auth_t *auth = parse(request, field);
	struct buf text = { 0 };
	const char *separator;

	if (!auth)
		return str_contains_nocase(field->value, INTEGRITY) ? -EBADMSG : 0;
	separator = print_without(&text, auth, is_integrity);
	if (str_contains_nocase(buf_str(&text), INTEGRITY)) {
		buf_free(&text);
		return -EBADMSG;
	}
	buf_printf(&text, "%s" INTEGRITY "=\"%s\"", separator, value);
	return replace(request, field, &text);
}

int auth_set_integrity(struct message *request, const char *value)
{
	int rc = 0;

	for (size_t i = 0; rc == 0 && i < request->field_count; i++)
		if (request->fields[i].header == H_AUTHORIZATION)
			rc = set_integrity(request, &request->fields[i], value);
	return rc;
}

static bool is_key(const char *param)
{
	return is_param(param, "ck", NULL) || is_param(param, "ik", NULL);
}

static int read_key(uint8_t key[static 16], const msg_auth_t *auth, const char *name)
{
	const msg_param_t *param = auth->au_params;
	struct str hex;
	size_t len = 16;

	while (*param && !is_param(*param, name, &hex))
		param++;
	if (!*param)
		return -ENOENT;
	if (hex.len != 2 * len ||
	    gnutls_hex_decode(&(gnutls_datum_t){ (unsigned char *)hex.p, (unsigned)hex.len }, key,
			      &len) < 0)
		return -EBADMSG;
	return 0;
}

static bool may_hold_keys(struct str text)
{
	return str_contains_nocase(text, "ck") || str_contains_nocase(text, "ik");
}

static int take_keys(struct message *response, struct field *field, struct aka_keys *keys)
{
	const msg_auth_t *auth = parse(response, field);
	struct buf text = { 0 };
	int ck, ik;

	if (!auth)
		return may_hold_keys(field->value) ? -EBADMSG : -ENOENT;
	ck = read_key(keys->ck, auth, "ck");
	ik = read_key(keys->ik, auth, "ik");
	if (ck == -ENOENT && ik == -ENOENT)
		return -ENOENT;
	print_without(&text, auth, is_key);
	return replace(response, field, &text) < 0 || ck < 0 || ik < 0 ? -EBADMSG : 0;
}

int auth_take_keys(struct message *response, struct aka_keys *keys)
{
	struct aka_keys found;
	int result = -ENOENT;

	for (size_t i = 0; result != -EBADMSG && i < response->field_count; i++) {
		struct field *field = &response->fields[i];
		int rc;

		if (field->header != H_WWW_AUTHENTICATE && field->header != H_PROXY_AUTHENTICATE)
			continue;
		rc = take_keys(response, field, &found);
		if (rc == 0 && result == -ENOENT)
			*keys = found;
		if (rc != -ENOENT)
			result = rc;
	}
	explicit_bzero(&found, sizeof found);
	/* What we cannot read may still hold keys. */
	if (result == -EBADMSG) {
		message_remove(response, H_WWW_AUTHENTICATE);
		message_remove(response, H_PROXY_AUTHENTICATE);
	}
	return result;
}
