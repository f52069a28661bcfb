#include "pcscf/daemon/sip_trust.h"

#include <errno.h>
#include <sofia-sip/hostdomain.h>
#include <stdio.h>
#include <stdlib.h>

#include "pcscf/base/text.h"

static int parse_trusted(void *field, const struct setting_input *input, struct error *err)
{
	struct trusted_host *host = field;
	char uri[sizeof(struct hop){ 0 }.uri];

	*host = (struct trusted_host){ 0 };
	if (prefix_parse(&host->prefix, str_of(input->text)) == 0)
		return 0;
	/* With a port, only the name's A and AAAA records count. */
	if (!host_is_domain(input->text) ||
	    (size_t)snprintf(uri, sizeof uri, "sip:%s:5060", input->text) >= sizeof uri)
		return error_set(
			err, -EINVAL,
			"%s is not an IP address, prefix or host name; write it without a "
			"port, as 192.0.2.1, 192.0.2.0/24, 2001:db8::/32 or scscf.example.org",
			text_shown(str_of(input->text)).s);
	host->uri = settings_copy(input->settings, str_of(uri));
	return host->uri ? 0 : error_set(err, -ENOMEM, "out of memory");
}

const struct setting_type setting_trusted = { sizeof(struct trusted_host), parse_trusted };

int trusted_configure(struct hops *names, const struct trusted_list *trusted)
{
	const char **uris = calloc(trusted->count + 1, sizeof *uris);
	struct hops_config config = { .role = "trusted", .uris = uris };
	int rc;

	if (!uris)
		return -ENOMEM;
	for (size_t i = 0; i < trusted->count; i++)
		if (trusted->items[i].uri)
			uris[config.count++] = trusted->items[i].uri;
	rc = hops_configure(names, &config);
	free(uris);
	return rc;
}

/* An address that a name has lost may belong to anybody next. */
bool trusted_contain(const struct hops *names, const struct trusted_list *trusted,
		     const struct addr *addr)
{
	for (size_t i = 0; i < trusted->count; i++)
		if (!trusted->items[i].uri && prefix_contains(&trusted->items[i].prefix, addr))
			return true;
	return hops_contain_now(names, addr);
}

unsigned trusted_put_off(const struct message *request, const char **phrase)
{
	*phrase = "Still Looking Up Trusted Hosts";
	return request->source.transport == TRANSPORT_UDP ? ADMIT_DROP : 503;
}
