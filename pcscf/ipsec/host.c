/* The table of the UEs' addresses. */
#include <stdlib.h>

#include "pcscf/ipsec/private.h"

struct host *host_find(const struct ipsec *ipsec, const struct addr *addr)
{
	struct addr ip = addr_with_port(addr, 0);
	struct host *host;

	HASH_FIND(hh, ipsec->hosts, &ip, sizeof ip, host);
	return host;
}

struct host *host_get(struct ipsec *ipsec, const struct addr *addr)
{
	struct host *host = host_find(ipsec, addr);

	if (host)
		return host;
	host = calloc(1, sizeof *host);
	if (!host)
		return NULL;
	host->ip = addr_with_port(addr, 0);
	HASH_ADD(hh, ipsec->hosts, ip, sizeof host->ip, host);
	if (host->hh.tbl)
		return host;
	free(host);
	return NULL;
}

void host_put(struct ipsec *ipsec, struct host *host)
{
	if (host->sets || host->agreements)
		return;
	HASH_DEL(ipsec->hosts, host);
	free(host);
}
