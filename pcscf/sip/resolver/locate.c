#include "pcscf/sip/resolver/locate.h"

#include <stdio.h>
#include <string.h>

#include "pcscf/base/table.h"

struct pass {
	struct findings *findings;
	const struct server_name *name;
	struct questions *questions;
	uint32_t services; /* how many sets of SRV records have been read */
};

static const struct question *need(struct pass *pass, const char *name, ns_type type, bool search)
{
	const struct question *question =
		questions_need(pass->questions, &(struct dns_question){ name, type, search });

	if (question->failed && question->count)
		pass->findings->stale = question->problem;
	return question;
}

static void add_endpoint(struct findings *findings, const struct endpoint *endpoint)
{
	for (size_t i = 0; i < findings->count; i++)
		if (endpoint_equal(&findings->endpoints[i], endpoint))
			return;
	if (findings->count < ENDPOINTS_MAX)
		findings->endpoints[findings->count++] = *endpoint;
}

/* like has all but the IP address. */
static void add_addresses(struct pass *pass, const struct question *addresses, struct endpoint like)
{
	for (size_t i = 0; i < addresses->count; i++) {
		like.address = addr_with_port(&addresses->records[i].address, like.address.port);
		add_endpoint(pass->findings, &like);
	}
}

static void add_host(struct pass *pass, const char *host, bool search, struct endpoint like)
{
	const struct question *listed = need(pass, host, TYPE_HOSTS, false);

	add_addresses(pass, listed, like);
	if (listed->count)
		return;
	add_addresses(pass, need(pass, host, ns_t_a, search), like);
	add_addresses(pass, need(pass, host, ns_t_aaaa, search), like);
}

/* Whether there are SRV records, if only to say that there is no service (RFC 2782). */
static bool add_service(struct pass *pass, const char *name, bool search, enum transport transport)
{
	const struct question *srv = need(pass, name, ns_t_srv, search);

	for (size_t i = 0; i < srv->count; i++) {
		const struct record *record = &srv->records[i];
		struct endpoint like = {
			.address = record->address,
			.transport = transport,
			.priority = pass->services << 16 | record->priority,
			.weight = record->weight,
			.record = table_hash(record->name, strlen(record->name)) +
				  record->address.port,
		};

		if (record->name[0] && record->address.port)
			add_host(pass, record->name, false, like);
	}
	pass->services++;
	return srv->count > 0;
}

static bool add_transport(struct pass *pass, enum transport transport)
{
	static const char *const prefixes[] = {
		[TRANSPORT_UDP] = "_sip._udp",
		[TRANSPORT_TCP] = "_sip._tcp",
		[TRANSPORT_TLS] = "_sips._tcp",
	};
	char name[sizeof "_sips._tcp." + HOST_NAME_SIZE];

	snprintf(name, sizeof name, "%s.%s", prefixes[transport], pass->name->host);
	return add_service(pass, name, true, transport);
}

/* A sips URI is reached by TLS alone. */
static bool follow_naptr(struct pass *pass)
{
	const struct question *naptr = need(pass, pass->name->host, ns_t_naptr, true);
	bool found = false;

	for (size_t i = 0; i < naptr->count; i++) {
		const struct record *record = &naptr->records[i];

		if (pass->name->transport != TRANSPORT_TLS || record->transport == TRANSPORT_TLS)
			found |= add_service(pass, record->name, false, record->transport);
	}
	return found;
}

static bool add_services(struct pass *pass)
{
	const struct server_name *name = pass->name;
	bool found;

	if (!name->transport_given && follow_naptr(pass))
		return true;
	found = add_transport(pass, name->transport);
	if (!name->transport_given && name->transport == TRANSPORT_UDP)
		found |= add_transport(pass, TRANSPORT_TCP);
	return found;
}

void locate(struct findings *findings, const struct server_name *name, struct questions *questions)
{
	struct pass pass = { findings, name, questions, 0 };
	struct endpoint like = {
		.address.port = name->port ? name->port : transport_default_port(name->transport),
		.transport = name->transport,
	};

	*findings = (struct findings){ .problem = "the name has no address" };
	/* A name in /etc/hosts must work without a name server. */
	if (!name->port && !need(&pass, name->host, TYPE_HOSTS, false)->count &&
	    add_services(&pass))
		findings->problem = "the name's SRV records lead to no address";
	else
		add_host(&pass, name->host, true, like);
	questions_sweep(questions);
}
