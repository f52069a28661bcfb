#include "pcscf/pcrf/pfcp/host.h"

#include <errno.h>
#include <ifaddrs.h>
#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <utlist.h>

enum {
	NEWS_SIZE = 32768
};

/* An interface on which a packet was seen. It is kept until the kernel removes the interface. */
struct interface {
	uint32_t index;
	char name[IFNAMSIZ];
	enum interface_kind {
		INTERFACE_LOOPBACK,
		INTERFACE_ETHERNET,
		INTERFACE_TUNNEL
	} kind;
	bool relied_on;
	struct interface *next;
};

struct host {
	struct mnl_socket *news;
	struct interface *interfaces;
	struct interface *named;   /* NULL if all are captured */
	struct ifaddrs *addresses; /* NULL until they are needed, and again after any news */
	bool has_tunnel;           /* one that is in use; read along with the addresses */
	char failed[IFNAMSIZ];     /* an interface that was relied on and went down */
};

/* Any socket serves for questions about an interface. */
static int ask(const struct host *host, unsigned long question, struct ifreq *request)
{
	return ioctl(mnl_socket_get_fd(host->news), question, request);
}

/* A TAP device looks like Ethernet, but a UPF writes users' packets to it as it does to a TUN. */
static enum interface_kind kind_of(const struct host *host, const char *name)
{
	struct ethtool_drvinfo driver = { .cmd = ETHTOOL_GDRVINFO };
	struct ifreq request = { 0 };

	str_copy(request.ifr_name, sizeof request.ifr_name, str_of(name));
	if (ask(host, SIOCGIFHWADDR, &request))
		return INTERFACE_TUNNEL;
	if (request.ifr_hwaddr.sa_family == ARPHRD_LOOPBACK)
		return INTERFACE_LOOPBACK;
	if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER)
		return INTERFACE_TUNNEL;
	request.ifr_data = (void *)&driver;
	if (ask(host, SIOCETHTOOL, &request) == 0 && strcmp(driver.driver, "tun") == 0)
		return INTERFACE_TUNNEL;
	return INTERFACE_ETHERNET;
}

/* NULL if it is gone, or if memory is short. */
static struct interface *interface_numbered(struct host *host, uint32_t index)
{
	struct ifreq request = { .ifr_ifindex = (int)index };
	struct interface *interface;

	LL_SEARCH_SCALAR(host->interfaces, interface, index, index);
	if (interface || ask(host, SIOCGIFNAME, &request))
		return interface;
	interface = malloc(sizeof *interface);
	if (!interface)
		return NULL;
	*interface = (struct interface){ index, .kind = kind_of(host, request.ifr_name) };
	str_copy(interface->name, sizeof interface->name, str_of(request.ifr_name));
	LL_PREPEND(host->interfaces, interface);
	return interface;
}

static int choose_interface(struct host *host, const char *name, struct error *err)
{
	struct ifreq request = { 0 };

	str_copy(request.ifr_name, sizeof request.ifr_name, str_of(name));
	if (ask(host, SIOCGIFINDEX, &request) == 0)
		host->named = interface_numbered(host, (uint32_t)request.ifr_ifindex);
	if (!host->named)
		return error_set(err, -ENODEV, "there is no such interface");
	if (host->named->kind == INTERFACE_TUNNEL)
		return error_set(
			err, -EINVAL,
			"it is a tunnel, where users could forge the SMF's packets: name a "
			"loopback, Ethernet or bridge interface");
	if (ask(host, SIOCGIFFLAGS, &request) || !(request.ifr_flags & IFF_RUNNING))
		return error_set(err, -ENETDOWN, "%s is down", name);
	host->named->relied_on = true;
	return 0;
}

static int subscribe(struct host *host, struct error *err)
{
	host->news = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!host->news ||
	    mnl_socket_bind(host->news, RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR,
			    MNL_SOCKET_AUTOPID))
		return error_set(err, -errno, "cannot follow the interfaces: %s", strerror(errno));
	return 0;
}

struct host *host_new(const char *interface, struct error *err)
{
	struct host *host = calloc(1, sizeof *host);

	if (!host) {
		error_set(err, -ENOMEM, "out of memory");
		return NULL;
	}
	if (subscribe(host, err) || (interface && choose_interface(host, interface, err))) {
		host_free(host);
		return NULL;
	}
	return host;
}

static void forget_addresses(struct host *host)
{
	if (host->addresses)
		freeifaddrs(host->addresses);
	host->addresses = NULL;
}

void host_free(struct host *host)
{
	struct interface *interface, *next;

	if (!host)
		return;
	LL_FOREACH_SAFE(host->interfaces, interface, next)
		free(interface);
	forget_addresses(host);
	if (host->news)
		mnl_socket_close(host->news);
	free(host);
}

static void note_link(struct host *host, const struct ifinfomsg *link, bool removed)
{
	struct interface *interface;

	LL_SEARCH_SCALAR(host->interfaces, interface, index, (uint32_t)link->ifi_index);
	/* A bridge reports on its ports under a family of its own. */
	if (!interface || link->ifi_family != AF_UNSPEC)
		return;
	if (interface->relied_on && (removed || !(link->ifi_flags & IFF_RUNNING))) {
		memcpy(host->failed, interface->name, sizeof host->failed);
	} else if (removed) {
		LL_DELETE(host->interfaces, interface);
		free(interface);
	}
}

static int on_news(const struct nlmsghdr *news, void *host)
{
	forget_addresses(host);
	if ((news->nlmsg_type == RTM_NEWLINK || news->nlmsg_type == RTM_DELLINK) &&
	    mnl_nlmsg_get_payload_len(news) >= sizeof(struct ifinfomsg))
		note_link(host, mnl_nlmsg_get_payload(news), news->nlmsg_type == RTM_DELLINK);
	return MNL_CB_OK;
}

int host_update(struct host *host, struct error *err)
{
	_Alignas(struct nlmsghdr) char news[NEWS_SIZE];
	ssize_t len;

	while ((len = mnl_socket_recvfrom(host->news, news, sizeof news)) > 0)
		mnl_cb_run(news, (size_t)len, 0, 0, on_news, host);
	if (len < 0 && errno != EAGAIN)
		return error_set(err, -errno, "news of the interfaces was lost: %s",
				 strerror(errno));
	return host->failed[0] ? error_set(err, -ENETDOWN, "%s is down", host->failed) : 0;
}

static const struct ifaddrs *addresses_of(struct host *host)
{
	if (host->addresses)
		return host->addresses;
	if (getifaddrs(&host->addresses))
		host->addresses = NULL;
	host->has_tunnel = false;
	for (const struct ifaddrs *own = host->addresses; own; own = own->ifa_next)
		if ((own->ifa_flags & IFF_RUNNING) &&
		    kind_of(host, own->ifa_name) == INTERFACE_TUNNEL)
			host->has_tunnel = true;
	return host->addresses;
}

static bool has_ip_address(struct host *host, const struct addr *addr)
{
	if (addr->family == AF_INET && addr->ip[0] == IN_LOOPBACKNET)
		return true;
	for (const struct ifaddrs *own = addresses_of(host); own; own = own->ifa_next) {
		struct addr ip;

		if (!own->ifa_addr || own->ifa_addr->sa_family != addr->family)
			continue;
		ip = addr_from_socket(own->ifa_addr);
		if (addr_same_ip(&ip, addr))
			return true;
	}
	return false;
}

static bool has_ethernet_address(struct host *host, const uint8_t *sender)
{
	for (const struct ifaddrs *own = addresses_of(host); own; own = own->ifa_next) {
		const struct sockaddr_ll *link = (const void *)own->ifa_addr;

		if (link && link->sll_family == AF_PACKET && link->sll_hatype == ARPHRD_ETHER &&
		    memcmp(link->sll_addr, sender, ETH_ALEN) == 0)
			return true;
	}
	return false;
}

/*
 * A user's packet leaves its tunnel on a tunnel interface, and may then be routed out of another.
 * So on Ethernet a packet must be leaving if its source address is ours, and arriving if not.
 */
static enum passage passage_on_ethernet(struct host *host, const struct packet *packet)
{
	bool outgoing =
		packet->sender ? has_ethernet_address(host, packet->sender) : packet->outgoing;

	if (outgoing == has_ip_address(host, &packet->source) && host->addresses)
		return outgoing && host->has_tunnel ? PASSAGE_AMBIGUOUS : PASSAGE_DIRECT;
	return outgoing ? PASSAGE_FORWARDED : PASSAGE_SPOOFED;
}

enum passage host_passage(struct host *host, const struct packet *packet)
{
	struct interface *interface =
		host->named ? host->named : interface_numbered(host, packet->interface);
	enum passage passage = PASSAGE_DIRECT;

	if (!interface || interface->kind == INTERFACE_TUNNEL)
		return PASSAGE_TUNNEL;
	if (interface->kind == INTERFACE_ETHERNET)
		passage = passage_on_ethernet(host, packet);
	interface->relied_on |= passage == PASSAGE_DIRECT || passage == PASSAGE_AMBIGUOUS;
	return passage;
}
