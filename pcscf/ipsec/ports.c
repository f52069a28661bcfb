/* The protected ports: their listeners, and the guards that close them to clear text. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/ipsec/private.h"

enum {
	LANE_PORTS = 1 + LANE_CLIENTS,
	PORTS = LANES * LANE_PORTS
};

_Static_assert(PORTS == 2 + IPSEC_SPARE_PORTS, "the spare ports fill the lanes");

static void lay_out_lanes(struct ipsec *ipsec)
{
	uint16_t spare = (uint16_t)ipsec->settings.first_spare_port;

	for (size_t i = 0; i < LANES; i++) {
		struct lane *lane = &ipsec->lanes[i];

		lane->server = i == 0 ? (uint16_t)ipsec->settings.server_port : spare++;
		for (size_t j = 0; j < LANE_CLIENTS; j++)
			lane->clients[j] =
				i + j == 0 ? (uint16_t)ipsec->settings.client_port : spare++;
	}
}

static uint16_t port_at(const struct ipsec *ipsec, size_t index)
{
	const struct lane *lane = &ipsec->lanes[index / LANE_PORTS];

	return index % LANE_PORTS ? lane->clients[index % LANE_PORTS - 1] : lane->server;
}

/* Each port at each address, for an index below PORTS * address_count. */
static struct addr listener_at(const struct ipsec *ipsec, size_t index)
{
	return addr_with_port(&ipsec->addresses[index / PORTS], port_at(ipsec, index % PORTS));
}

bool ports_serve(const struct ipsec *ipsec, const struct addr *ip)
{
	for (size_t i = 0; i < ipsec->address_count; i++) {
		const struct addr *ours = &ipsec->addresses[i];

		if (addr_same_ip(ours, ip) || (addr_is_any(ours) && ours->family == ip->family))
			return true;
	}
	return false;
}

bool ports_contain(const struct ipsec *ipsec, const struct addr *local)
{
	for (size_t i = 0; i < PORTS; i++)
		if (port_at(ipsec, i) == local->port)
			return ports_serve(ipsec, local);
	return false;
}

/* Via and Record-Route name the server port, whichever port they leave from (TS 24.229 5.2.6). */
static int listen_beside(struct ipsec *ipsec, const struct listener_config *access,
			 struct error *err)
{
	for (size_t i = 0; i < PORTS; i++) {
		struct listener_config config = {
			.address = addr_with_port(&access->address, port_at(ipsec, i)),
			.side = SIDE_ACCESS,
			.advertised_host = access->advertised_host,
			.advertised_port = ipsec->lanes[i / LANE_PORTS].server,
			.connect_from_port = true,
		};
		int rc = stack_listen(ipsec->stack, &config, err);

		if (rc < 0)
			return error_prefix(err, rc,
					    "[ipsec] %s port: ", i < 2 ? "protected" : "spare");
	}
	ipsec->addresses[ipsec->address_count++] = addr_with_port(&access->address, 0);
	return 0;
}

static int listen_beside_all(struct ipsec *ipsec, const struct listener_config *access,
			     size_t count, bool wildcards, struct error *err)
{
	int rc = 0;

	for (size_t i = 0; rc == 0 && i < count; i++)
		if (!access[i].tls && addr_is_any(&access[i].address) == wildcards &&
		    !ports_serve(ipsec, &access[i].address))
			rc = listen_beside(ipsec, &access[i], err);
	return rc;
}

int ports_open(struct ipsec *ipsec, const struct listener_config *access, size_t count,
	       struct error *err)
{
	int rc;

	lay_out_lanes(ipsec);
	ipsec->addresses = calloc(count + 1, sizeof *ipsec->addresses);
	if (!ipsec->addresses)
		return error_set(err, -ENOMEM, "out of memory");
	/* A wildcard serves the other addresses of its family too, so it goes first. */
	rc = listen_beside_all(ipsec, access, count, true, err);
	if (rc == 0)
		rc = listen_beside_all(ipsec, access, count, false, err);
	if (rc == 0 && !ipsec->address_count)
		return error_set(err, -EINVAL, "[ipsec] needs an access address without TLS");
	return rc;
}

int ports_guard(struct ipsec *ipsec, struct error *err)
{
	ipsec->guarded = true;
	for (size_t i = 0; i < PORTS * ipsec->address_count; i++) {
		struct addr local = listener_at(ipsec, i);
		int rc = kernel_guard(ipsec->kernel, &local);

		if (rc < 0)
			return error_set(
				err, rc, "cannot close %s to clear text: %s", addr_text(&local).s,
				rc == -EEXIST ? "another program has an IPsec policy for it"
					      : strerror(-rc));
	}
	return 0;
}

/* If we could not listen, the guards are those of the daemon that does. */
void ports_close(struct ipsec *ipsec)
{
	for (size_t i = 0; ipsec->guarded && i < PORTS * ipsec->address_count; i++) {
		struct addr local = listener_at(ipsec, i);

		kernel_unguard(ipsec->kernel, &local);
	}
	free(ipsec->addresses);
}
