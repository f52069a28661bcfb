#include "pcscf/daemon/sip_settings.h"

#include <errno.h>
#include <sofia-sip/hostdomain.h>
#include <string.h>
#include <unistd.h>

#define AT(member) offsetof(struct sip_settings, member)

const struct setting sip_tls_keys[] = {
	{ "certificate", &setting_path, .offset = AT(tls.certificate) },
	{ "key", &setting_path, .offset = AT(tls.key) },
	{ "ca", &setting_path, .offset = AT(tls.ca) },
	{ 0 },
};

const struct setting sip_limit_keys[] = {
	{ "message_size", &setting_number, AT(stack.transport.message_size), "65536", .min = 1300,
	  .max = 1 << 20 },
	{ "header_count", &setting_number, AT(stack.header_count), "256", .min = 16, .max = 4096 },
	{ "connections", &setting_number, AT(stack.transport.connections), "100000", .min = 1 },
	{ "connections_per_source", &setting_number, AT(stack.transport.connections_per_source),
	  "32", .min = 1 },
	{ "transactions", &setting_number, AT(stack.transactions), "2000000", .min = 1 },
	{ "tcp_above", &setting_number, AT(stack.tcp_above), "1300", .off = true, .min = 500 },
	{ 0 },
};

const struct setting sip_timer_keys[] = {
	{ "t1_ms", &setting_number, AT(stack.t1_ms), "500", .min = 10, .max = 4000 },
	{ "idle_timeout_s", &setting_number, AT(stack.transport.idle_timeout_s), "3900", .min = 1 },
	{ "partial_timeout_s", &setting_number, AT(stack.transport.partial_timeout_s), "10",
	  .min = 1 },
	{ "timer_c_s", &setting_number, AT(proxy.timer_c_s), "185", .min = 1, .max = 3600 },
	{ "session_expires_s", &setting_number, AT(proxy.session_expires_s), "1800", .off = true,
	  .min = 1, .max = 86400 },
	{ "min_se_s", &setting_number, AT(proxy.min_se_s), "90", .min = 1, .max = 86400 },
	{ "max_age_s", &setting_number, AT(proxy.max_age_s), "7200", .min = 1, .max = 604800 },
	{ "probe_interval_ms", &setting_number, AT(probe_interval_ms), "5000", .off = true,
	  .min = 50 },
	{ "resolve_interval_s", &setting_number, AT(resolve_interval_s), "60", .min = 1 },
	{ 0 },
};

static struct str next_word(struct str *rest)
{
	struct str word = { rest->p, 0 };

	while (word.len < rest->len && rest->p[word.len] != ' ' && rest->p[word.len] != '\t')
		word.len++;
	*rest = str_trim(str_skip(*rest, word.len));
	return word;
}

static int parse_advertised(struct listener_config *listener, struct str text,
			    struct settings *settings)
{
	struct addr_text literal;
	struct addr addr;
	struct str host;
	uint64_t port = 0;

	if (addr_parse(&addr, text, 0) == 0) {
		literal = addr_host_text(&addr);
		host = str_of(literal.s);
		port = addr.port;
	} else {
		host = str_cut(&text, ':');
		if (text.len && str_to_number(text, UINT16_MAX, &port))
			return -EINVAL;
	}
	listener->advertised_port = (uint16_t)port;
	listener->advertised_host = settings_copy(settings, host);
	if (!listener->advertised_host)
		return -ENOMEM;
	return host_is_valid(listener->advertised_host) ? 0 : -EINVAL;
}

static int parse_listener(void *field, const struct setting_input *input, struct error *err)
{
	struct listener_config *listener = field;
	struct str rest = str_of(input->text);
	struct str address = next_word(&rest);

	listener->tls = str_starts_nocase(address, "tls:");
	if (listener->tls)
		address = str_skip(address, strlen("tls:"));
	if (addr_parse(&listener->address, address, listener->tls ? 5061 : 5060) ||
	    listener->address.port == 0)
		return error_set(err, -EINVAL,
				 "\"%s\" is not an IP address and port: write 192.0.2.1:5060, "
				 "[2001:db8::1]:5060 or tls:192.0.2.1:5061",
				 input->text);
	if (rest.len && (!str_equal_nocase(next_word(&rest), "as") ||
			 parse_advertised(listener, rest, input->settings)))
		return error_set(err, -EINVAL,
				 "in \"%s\", only \"as HOST[:PORT]\" may follow the address: put a "
				 "comma between two listeners",
				 input->text);
	return 0;
}

const struct setting_type setting_listener = { sizeof(struct listener_config), parse_listener };

static int parse_hop(void *field, const struct setting_input *input, struct error *err)
{
	*(const char **)field = input->text;
	return hop_check_uri(input->text, err);
}

const struct setting_type setting_hop = { sizeof(const char *), parse_hop };

static int check_files(const struct tls_files *tls, struct settings *settings, struct error *err)
{
	const char *const *const paths[] = { &tls->certificate, &tls->key, &tls->ca };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		if (*paths[i] && access(*paths[i], R_OK))
			return settings_blame(settings, paths[i], err, "cannot read %s: %s",
					      *paths[i], strerror(errno));
	if (!tls->certificate != !tls->key)
		return settings_blame(settings, tls->key ? &tls->key : &tls->certificate, err,
				      "[tls] needs both certificate and key, or neither");
	return 0;
}

int sip_settings_check(const struct sip_settings *sip, const struct listener_list *listeners,
		       struct settings *settings, struct error *err)
{
	for (size_t i = 0; i < listeners->count; i++)
		if (listeners->items[i].tls && !sip->tls.certificate)
			return settings_blame(settings, listeners, err,
					      "a TLS listener needs certificate and key in [tls]");
	if (sip->proxy.session_expires_s && sip->proxy.session_expires_s < sip->proxy.min_se_s)
		return settings_blame(settings, &sip->proxy.session_expires_s, err,
				      "session_expires_s must be at least min_se_s, which is %u",
				      sip->proxy.min_se_s);
	return check_files(&sip->tls, settings, err);
}

int sip_settings_apply(const struct sip_settings *sip, struct proxy *proxy, struct error *err)
{
	int rc = stack_set_tls(proxy_stack(proxy), &sip->tls, err);

	if (rc)
		return rc;
	stack_set_limits(proxy_stack(proxy), &sip->stack);
	lookup_set_interval(proxy_stack(proxy), sip->resolve_interval_s);
	proxy_set_limits(proxy, &sip->proxy);
	proxy_resolve_names(proxy);
	return 0;
}

int sip_listen(struct stack *stack, const struct listener_list *listeners, enum side side,
	       struct error *err)
{
	int rc = 0;

	for (size_t i = 0; i < listeners->count && rc == 0; i++) {
		struct listener_config listener = listeners->items[i];

		listener.side = side;
		rc = stack_listen(stack, &listener, err);
	}
	return rc;
}

struct hops_config sip_hops_config(const struct sip_settings *sip, const char *role,
				   const struct text_list *uris, unsigned timeout_ms)
{
	return (struct hops_config){
		.role = role,
		.uris = uris->items,
		.count = uris->count,
		.probe_interval_ms = sip->probe_interval_ms,
		.probe_timeout_ms = timeout_ms,
	};
}
