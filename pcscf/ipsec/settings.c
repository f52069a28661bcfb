#include "pcscf/ipsec/settings.h"

#include <errno.h>
#include <sys/param.h>

static int parse_algorithms(void *field, const struct setting_input *input, struct error *err)
{
	struct buf known = { 0 };
	enum suite suite;
	struct str bad;

	if (suites_parse(field, str_of(input->text), &bad) == 0)
		return 0;
	if (suite_parse(&suite, bad) == 0)
		return error_set(err, -EINVAL, "%s is listed twice", suite_name(suite));
	for (suite = 0; suite < SUITE_COUNT; suite++)
		buf_printf(&known, "%s%s", suite ? ", " : "", suite_name(suite));
	error_set(err, -EINVAL, "\"%.*s\" is not a pair of algorithms; write some of: %s",
		  STR_ARG(bad), buf_text(&known));
	buf_free(&known);
	return -EINVAL;
}

static const struct setting_type setting_algorithms = { sizeof(struct suites), parse_algorithms };
static const char *const no_offer_words[] = { "accept", "reject", NULL };

#define AT(field) offsetof(struct ipsec_settings, field)

const struct setting ipsec_keys[] = {
	{ "client_port", &setting_number, AT(client_port), .restart = true, .min = 1,
	  .max = UINT16_MAX },
	{ "server_port", &setting_number, AT(server_port), .restart = true, .min = 1,
	  .max = UINT16_MAX },
	{ "first_spare_port", &setting_number, AT(first_spare_port), .restart = true, .min = 1,
	  .max = UINT16_MAX - IPSEC_SPARE_PORTS + 1 },
	{ "algorithms", &setting_algorithms, AT(algorithms), .preset = NULL },
	{ "no_offer", &setting_word, AT(no_offer), "accept", .words = no_offer_words },
	{ "temporary_lifetime_s", &setting_number, AT(temporary_lifetime_s), "240", .min = 1,
	  .max = 3600 },
	{ "max_temporary", &setting_number, AT(max_temporary), "10000", .min = 1, .max = 1000000 },
	{ "grace_s", &setting_number, AT(grace_s), "30", .min = 1, .max = 3600 },
	{ 0 },
};

/* TS 33.203 7.1 keeps SIP's own ports for unprotected messages. */
static bool is_sip_port(unsigned port)
{
	return port == 5060 || port == 5061;
}

static int check_spare_ports(struct ipsec_settings *values, struct settings *settings,
			     struct error *err)
{
	unsigned first = values->first_spare_port;
	unsigned last = first + IPSEC_SPARE_PORTS - 1;

	for (unsigned port = first; port <= last; port++)
		if (port > UINT16_MAX || is_sip_port(port) || port == values->client_port ||
		    port == values->server_port)
			return settings_blame(settings, &values->first_spare_port, err,
					      "the spare ports %u to %u cannot include %u; move "
					      "them with first_spare_port",
					      first, last, port);
	return 0;
}

/* A policy that is written down must not be silently without effect. */
static int check_without_ports(const struct ipsec_settings *values, struct settings *settings,
			       struct error *err)
{
	for (const struct setting *key = ipsec_keys; key->key; key++) {
		const char *field = (const char *)values + key->offset;

		if (settings_given(settings, field))
			return settings_blame(settings, field, err,
					      "[ipsec] needs both client_port and server_port");
	}
	return 0;
}

int ipsec_settings_check(struct ipsec_settings *values, struct settings *settings,
			 struct error *err)
{
	const unsigned *ports[] = { &values->client_port, &values->server_port };

	if (!values->client_port || !values->server_port)
		return check_without_ports(values, settings, err);
	for (size_t i = 0; i < ARRAY_SIZE(ports); i++)
		if (is_sip_port(*ports[i]))
			return settings_blame(settings, ports[i], err,
					      "%u is for unprotected SIP; choose another port",
					      *ports[i]);
	if (values->client_port == values->server_port)
		return settings_blame(settings, &values->server_port, err,
				      "server_port must differ from client_port");
	if (!values->algorithms.count)
		values->algorithms = suites_all();
	if (!values->first_spare_port)
		values->first_spare_port = 1 + MAX(values->client_port, values->server_port);
	return check_spare_ports(values, settings, err);
}
