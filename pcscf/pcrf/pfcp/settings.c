#include "pcscf/pcrf/pfcp/settings.h"

#include <errno.h>
#include <net/if.h>

#define AT(member) offsetof(struct pfcp_settings, member)

/* Only the form is checked: the interface may come into being after the daemon has started. */
static int parse_interface(void *field, const struct setting_input *input, struct error *err)
{
	struct addr addr;
	bool flag;

	if (setting_bool.parse(&flag, input, &(struct error){ "" }) == 0)
		return error_set(err, -EINVAL,
				 "this is not a switch: name an interface, such as lo; to watch "
				 "nothing, leave out [identities]");
	if (strlen(input->text) >= IFNAMSIZ || strpbrk(input->text, " \t/:,") ||
	    addr_parse(&addr, str_of(input->text), 0) == 0)
		return error_set(
			err, -EINVAL,
			"\"%s\" is not the name of one interface: write lo, eth0 or the like, "
			"or any",
			input->text);
	*(const char **)field = input->text;
	return 0;
}

static const struct setting_type interface = { sizeof(const char *), parse_interface };

const struct setting pfcp_keys[] = {
	{ "pfcp", &interface, AT(interface), .required = true, .restart = true },
	{ "smf", &setting_addr, AT(smfs), .list = true, .required = true, .any_port = true,
	  .restart = true },
	{ "upf", &setting_prefix, AT(upfs), .list = true, .restart = true },
	{ "max_sessions", &setting_number, AT(max_sessions), .preset = "200000", .min = 1,
	  .max = 10000000, .restart = true },
	{ "buffer_mb", &setting_number, AT(buffer_mb), .preset = "32", .min = 1, .max = 1024,
	  .restart = true },
	{ "silence_s", &setting_number, AT(silence_s), .preset = "120", .off = true, .min = 1,
	  .max = 86400, .restart = true },
	{ 0 },
};

/* NULL if PFCP can come from it. */
static const char *fault_of(const struct addr *smf)
{
	if (addr_is_any(smf))
		return "give the address that the SMF sends from, not a wildcard";
	if (smf->port == GTP_U_PORT)
		return "port 2152 is GTP-U's, which is never believed; PFCP's is 8805";
	return NULL;
}

static bool can_meet(const struct pfcp_settings *values)
{
	for (size_t i = 0; i < values->smfs.count; i++)
		for (size_t j = 0; j < values->upfs.count; j++)
			if (values->smfs.items[i].family == values->upfs.items[j].addr.family)
				return true;
	return values->upfs.count == 0;
}

int pfcp_settings_check(const struct pfcp_settings *values, struct settings *settings,
			struct error *err)
{
	if (values->smfs.count > PFCP_MAX_SMFS)
		return settings_blame(settings, &values->smfs, err, "there can be %d SMFs at most",
				      PFCP_MAX_SMFS);
	for (size_t i = 0; i < values->smfs.count; i++) {
		const char *fault = fault_of(&values->smfs.items[i]);

		if (fault)
			return settings_blame(settings, &values->smfs, err, "%s", fault);
	}
	if (!can_meet(values))
		return settings_blame(settings, &values->upfs, err,
				      "it has no IPv%d address for the SMF to send to",
				      values->upfs.items[0].addr.family == AF_INET ? 6 : 4);
	return 0;
}

uint16_t pfcp_port_of(const struct addr *smf)
{
	return smf->port ? smf->port : PFCP_PORT;
}

bool pfcp_names_smf(const struct pfcp_settings *values, const struct addr *addr)
{
	for (size_t i = 0; i < values->smfs.count; i++)
		if (addr_same_ip(&values->smfs.items[i], addr))
			return true;
	return false;
}

bool pfcp_allows_upf(const struct pfcp_settings *values, const struct addr *addr)
{
	for (size_t i = 0; i < values->upfs.count; i++)
		if (prefix_contains(&values->upfs.items[i], addr))
			return true;
	return values->upfs.count == 0;
}
