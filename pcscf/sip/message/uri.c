#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <sofia-sip/hostdomain.h>
#include <sofia-sip/su_string.h>

#include "pcscf/sip/message/name_addr.h"
#include "pcscf/sip/message/syntax.h"

url_t *uri_parse(su_home_t *home, struct str uri)
{
	url_t *url = is_word(uri) ? su_alloc(home, (isize_t)(sizeof *url + uri.len + 1)) : NULL;

	if (!url)
		return NULL;
	str_copy((char *)(url + 1), uri.len + 1, uri);
	if (url_d(url, (char *)(url + 1)) == 0 && url->url_scheme && url->url_type != url_any)
		return url;
	su_free(home, url);
	return NULL;
}

bool uri_param(struct str uri, const char *name, struct str *value)
{
	struct str rest = uri;

	/* A user part may hold semicolons and question marks of its own. */
	if (!str_starts_nocase(uri, "sip") || str_cut(&rest, '@').len == uri.len)
		rest = uri;
	rest = str_cut(&rest, '?');
	str_cut(&rest, ';');
	return str_param(rest, name, value);
}

static bool is_sip(const url_t *url)
{
	return url && (url->url_type == url_sip || url->url_type == url_sips) && url->url_host;
}

/* Without regard to case and, in a telephone number, to visual separators. */
static bool same_text(struct str a, struct str b, bool number)
{
	for (;; a = str_skip(a, 1), b = str_skip(b, 1)) {
		while (number && a.len && strchr("-.()", a.p[0]))
			a = str_skip(a, 1);
		while (number && b.len && strchr("-.()", b.p[0]))
			b = str_skip(b, 1);
		if (!a.len || !b.len)
			return a.len == b.len;
		if (!su_casenmatch(a.p, b.p, 1))
			return false;
	}
}

static bool find_pair(const char *pairs, char separator, struct str name, struct str *value)
{
	struct str rest = str_of(pairs);

	while (str_next_item(&rest, separator, value))
		if (same_text(str_cut(value, '='), name, false))
			return true;
	return false;
}

static bool must_be_in_both(struct str name)
{
	static const char *const names[] = { "user", "ttl", "method", "maddr", "transport" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (str_equal_nocase(name, names[i]))
			return true;
	return false;
}

/* Whether b agrees with each name=value of a. Unless strict, it may lack most of them. */
static bool agrees(const char *a, const char *b, char separator, bool strict)
{
	struct str rest = str_of(a);
	struct str value;
	struct str other;

	while (str_next_item(&rest, separator, &value)) {
		struct str name = str_cut(&value, '=');
		bool number =
			str_equal_nocase(name, "ext") ||
			(str_equal_nocase(name, "phone-context") && str_starts_nocase(value, "+"));

		if (find_pair(b, separator, name, &other) ? !same_text(value, other, number)
							  : strict || must_be_in_both(name))
			return false;
	}
	return true;
}

static bool same_pairs(const char *a, const char *b, char separator, bool strict)
{
	return agrees(a, b, separator, strict) && agrees(b, a, separator, strict);
}

static bool same_port(const char *a, const char *b)
{
	return a && b ? strtoul(a, NULL, 10) == strtoul(b, NULL, 10) : a == b;
}

/* Sofia-SIP has undone needless escapes. Its url_cmp_all() takes no port to equal 5060. */
static bool same_sip(const url_t *a, const url_t *b)
{
	return a->url_type == b->url_type && su_strcmp(a->url_user, b->url_user) == 0 &&
	       su_strcmp(a->url_password, b->url_password) == 0 &&
	       host_cmp(a->url_host, b->url_host) == 0 && same_port(a->url_port, b->url_port) &&
	       same_pairs(a->url_params, b->url_params, ';', false) &&
	       same_pairs(a->url_headers, b->url_headers, '&', true);
}

static bool same_tel(const url_t *a, const url_t *b)
{
	return same_text(str_of(a->url_user), str_of(b->url_user), true) &&
	       same_pairs(a->url_params, b->url_params, ';', true);
}

bool uri_equal(struct str a, struct str b)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const url_t *first = uri_parse(home, a);
	const url_t *second = uri_parse(home, b);
	bool equal;

	if (is_sip(first) && is_sip(second))
		equal = same_sip(first, second);
	else if (first && second && first->url_type == url_tel && second->url_type == url_tel)
		equal = same_tel(first, second);
	else
		equal = a.len && same_text(a, b, false);
	su_home_deinit(home);
	return equal;
}

static int read_host(const url_t *url, struct uri_host *host)
{
	struct str transport;
	uint64_t port;

	if (!is_sip(url) || !host_is_valid(url->url_host) ||
	    !str_copy(host->name, sizeof host->name, str_of(url->url_host)))
		return -EINVAL;
	host->transport = TRANSPORT_UDP;
	if (str_param(str_of(url->url_params), "transport", &transport) &&
	    transport_parse(&host->transport, transport))
		return -EPROTONOSUPPORT;
	if (url->url_type == url_sips)
		host->transport = TRANSPORT_TLS;
	port = transport_default_port(host->transport);
	if (url->url_port && (str_to_number(str_of(url->url_port), UINT16_MAX, &port) || !port))
		return -EINVAL;
	host->port = (uint16_t)port;
	return 0;
}

int uri_host(struct str uri, struct uri_host *host)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	int rc = read_host(uri_parse(home, uri), host);

	su_home_deinit(home);
	return rc;
}

int uri_address(struct str uri, struct addr *addr, enum transport *transport)
{
	struct uri_host host;
	int rc = uri_host(uri, &host);

	if (rc)
		return rc;
	if (transport)
		*transport = host.transport;
	return addr_parse(addr, str_of(host.name), host.port);
}

bool uri_names_host(struct str uri, const struct addr *addr)
{
	struct addr named;

	return uri.len && uri_address(uri, &named, NULL) == 0 && addr_same_ip(&named, addr);
}

const char *uri_loose_suffix(const char *uri)
{
	return uri_param(str_of(uri), "lr", NULL) ? "" : ";lr";
}

void message_add_route(struct message *request, const char *uri)
{
	message_add(request, H_ROUTE, "<%s%s>", uri, uri_loose_suffix(uri));
}
