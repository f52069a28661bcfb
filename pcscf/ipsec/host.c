/* The table of the UEs' addresses. */
#include <stdlib.h>
#include <utlist.h>

#include "pcscf/ipsec/private.h"

static uint64_t hash_of(const struct addr *addr)
{
	return table_hash(addr->ip, sizeof addr->ip);
}

struct host *host_find(const struct ipsec *ipsec, const struct addr *addr)
{
	struct table_link *link = table_first(&ipsec->hosts_by_ip, hash_of(addr));

	for (; link; link = table_next(link)) {
		struct host *host = CONTAINER_OF(link, struct host, by_ip);

		if (addr_same_ip(&host->ip, addr))
			return host;
	}
	return NULL;
}

struct host *host_get(struct ipsec *ipsec, const struct addr *addr)
{
	struct host *host = host_find(ipsec, addr);

	if (host)
		return host;
	host = calloc(1, sizeof *host);
	if (!host || table_add(&ipsec->hosts_by_ip, &host->by_ip, hash_of(addr)) < 0) {
		free(host);
		return NULL;
	}
	host->ip = addr_with_port(addr, 0);
	DL_APPEND(ipsec->hosts, host);
	return host;
}

void host_put(struct ipsec *ipsec, struct host *host)
{
	if (host->sets || host->agreements)
		return;
	table_remove(&ipsec->hosts_by_ip, &host->by_ip);
	DL_DELETE(ipsec->hosts, host);
	free(host);
}
