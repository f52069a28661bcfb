#include "pcscf/ipsec/mechanism.h"

#include <ctype.h>
#include <errno.h>
#include <gnutls/crypto.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	SPI_MIN = 256, /* RFC 4303 2.1 reserves those below */
	PARAMS_MAX = 32
};

static const char *const suite_names[SUITE_COUNT] = {
	[SUITE_SHA1_AES] = "hmac-sha-1-96/aes-cbc",
	[SUITE_AES_GCM] = "null/aes-gcm",
	[SUITE_SHA1_3DES] = "hmac-sha-1-96/des-ede3-cbc",
	[SUITE_MD5_AES] = "hmac-md5-96/aes-cbc",
	[SUITE_MD5_3DES] = "hmac-md5-96/des-ede3-cbc",
	[SUITE_SHA1_NULL] = "hmac-sha-1-96/null",
	[SUITE_AES_GMAC] = "aes-gmac/null",
	[SUITE_MD5_NULL] = "hmac-md5-96/null",
};

const char *suite_name(enum suite suite)
{
	return suite_names[suite];
}

struct suite_parts suite_parts(enum suite suite)
{
	struct suite_parts parts = { .ealg = str_of(suite_names[suite]) };

	parts.alg = str_cut(&parts.ealg, '/');
	return parts;
}

static bool same_nocase(struct str a, struct str b)
{
	return a.len == b.len && strncasecmp(a.p, b.p, a.len) == 0;
}

static int find_suite(enum suite *suite, struct str alg, struct str ealg)
{
	for (enum suite s = 0; s < SUITE_COUNT; s++) {
		struct suite_parts parts = suite_parts(s);

		if (same_nocase(parts.alg, alg) && same_nocase(parts.ealg, ealg)) {
			*suite = s;
			return 0;
		}
	}
	return -EINVAL;
}

int suite_parse(enum suite *suite, struct str name)
{
	struct str alg = str_cut(&name, '/');

	return find_suite(suite, str_trim(alg), str_trim(name));
}

/* Its place in the list, or the list's length. */
static size_t rank(const struct suites *suites, enum suite suite)
{
	size_t i = 0;

	while (i < suites->count && suites->at[i] != suite)
		i++;
	return i;
}

int suites_parse(struct suites *suites, struct str list, struct str *bad)
{
	enum suite suite;

	*suites = (struct suites){ 0 };
	*bad = list;
	while (str_next_item(&list, ',', bad)) {
		if (suite_parse(&suite, *bad) < 0 || rank(suites, suite) < suites->count)
			return -EINVAL;
		suites->at[suites->count++] = suite;
	}
	return suites->count ? 0 : -EINVAL;
}

struct suites suites_all(void)
{
	struct suites all = { .count = SUITE_COUNT };

	for (enum suite s = 0; s < SUITE_COUNT; s++)
		all.at[s] = s;
	return all;
}

static struct str param_or(struct str params, const char *name, const char *preset)
{
	struct str value;

	return str_param(params, name, &value) ? value : str_of(preset);
}

static bool read_spi(uint32_t *spi, struct str params, const char *name)
{
	uint64_t number;

	if (str_to_number(param_or(params, name, ""), UINT32_MAX, &number) < 0)
		return false;
	*spi = (uint32_t)number;
	return number >= SPI_MIN;
}

static bool read_port(uint16_t *port, struct str params, const char *name)
{
	uint64_t number;

	if (str_to_number(param_or(params, name, ""), UINT16_MAX, &number) < 0)
		return false;
	*port = (uint16_t)number;
	return number > 0;
}

int mechanism_parse(struct mechanism *mechanism, struct str item)
{
	struct str name = str_trim(str_cut(&item, ';'));

	*mechanism = (struct mechanism){ 0 };
	if (!str_equal_nocase(name, "ipsec-3gpp") ||
	    !str_equal_nocase(param_or(item, "prot", "esp"), "esp") ||
	    !str_equal_nocase(param_or(item, "mod", "trans"), "trans") ||
	    find_suite(&mechanism->suite, param_or(item, "alg", ""),
		       param_or(item, "ealg", "null")) < 0)
		return -ENOTSUP;
	if (!read_spi(&mechanism->spi_c, item, "spi-c") ||
	    !read_spi(&mechanism->spi_s, item, "spi-s") ||
	    !read_port(&mechanism->port_c, item, "port-c") ||
	    !read_port(&mechanism->port_s, item, "port-s"))
		return -EBADMSG;
	/* One address cannot have two associations with one SPI. */
	return mechanism->spi_c == mechanism->spi_s ? -EBADMSG : 0;
}

struct mechanism_text mechanism_text(const struct mechanism *mechanism)
{
	struct suite_parts parts = suite_parts(mechanism->suite);
	struct mechanism_text text;

	snprintf(text.s, sizeof text.s,
		 "ipsec-3gpp;prot=esp;mod=trans;spi-c=%" PRIu32 ";spi-s=%" PRIu32
		 ";port-c=%u;port-s=%u;alg=%.*s;ealg=%.*s",
		 mechanism->spi_c, mechanism->spi_s, mechanism->port_c, mechanism->port_s,
		 STR_ARG(parts.alg), STR_ARG(parts.ealg));
	return text;
}

int mechanism_choose(struct mechanism *chosen, const struct message *message, enum header header,
		     const struct suites *preference)
{
	struct items items = message_items(message, header);
	size_t best = preference->count;
	struct mechanism offer;
	struct str item;

	while (items_next(&items, &item)) {
		if (mechanism_parse(&offer, item) == 0 && rank(preference, offer.suite) < best) {
			best = rank(preference, offer.suite);
			*chosen = offer;
		}
	}
	return best < preference->count ? 0 : -ENOENT;
}

static void add_lower(struct buf *out, struct str text, char end)
{
	text = str_trim(text);
	for (size_t i = 0; i < text.len; i++)
		buf_add_char(out, (char)tolower((unsigned char)text.p[i]));
	buf_add_char(out, end);
}

static int by_name(const void *left, const void *right)
{
	struct str rest_a = *(const struct str *)left;
	struct str rest_b = *(const struct str *)right;
	struct str a = str_trim(str_cut(&rest_a, '='));
	struct str b = str_trim(str_cut(&rest_b, '='));

	if (a.len != b.len)
		return a.len < b.len ? -1 : 1;
	return a.len ? strncasecmp(a.p, b.p, a.len) : 0;
}

/* Parameters beyond PARAMS_MAX count as they were written. */
static void add_canonical(struct buf *out, struct str item)
{
	struct str params[PARAMS_MAX];
	size_t count = 0;

	add_lower(out, str_cut(&item, ';'), ';');
	while (count < PARAMS_MAX && str_next_item(&item, ';', &params[count]))
		count++;
	qsort(params, count, sizeof *params, by_name);
	for (size_t i = 0; i < count; i++) {
		add_lower(out, str_cut(&params[i], '='), '=');
		add_lower(out, params[i], ';');
	}
	add_lower(out, item, '\n');
}

static int digest(struct fingerprint *fingerprint, struct buf *text)
{
	bool done = !text->failed && gnutls_hash_fast(GNUTLS_DIG_SHA256, buf_text(text), text->len,
						      fingerprint->bytes) == 0;

	buf_free(text);
	return done ? 0 : -ENOMEM;
}

int fingerprint_of(struct fingerprint *fingerprint, const struct message *message,
		   enum header header)
{
	struct items items = message_items(message, header);
	struct buf text = { 0 };
	struct str item;

	while (items_next(&items, &item))
		add_canonical(&text, item);
	return digest(fingerprint, &text);
}

bool fingerprint_equal(const struct fingerprint *a, const struct fingerprint *b)
{
	return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}
