/* Opening a listener's sockets, and accepting connections. */
#include "pcscf/sip/transport/listener.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <utlist.h>

#include <sofia-sip/hostdomain.h>

#include "pcscf/base/log.h"
#include "pcscf/sip/transport/connection.h"
#include "pcscf/sip/transport/tls.h"
#include "pcscf/sip/transport/udp.h"

enum {
	ACCEPTS_PER_TURN = 16,
	ACCEPT_PAUSE_MS = 250,
	FREE_PORT_TRIES = 16,
};

int socket_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof value) ? -errno : 0;
}

int socket_bind(int fd, const struct addr *addr)
{
	struct sockaddr_storage ss;
	socklen_t len = addr_to_socket(addr, &ss);

	if (addr->family == AF_INET6)
		socket_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
	return bind(fd, (struct sockaddr *)&ss, len) ? -errno : 0;
}

struct addr socket_address(int fd)
{
	struct sockaddr_storage ss = { 0 };
	socklen_t len = sizeof ss;

	getsockname(fd, (struct sockaddr *)&ss, &len);
	return addr_from_socket((struct sockaddr *)&ss);
}

static void on_connectable(void *arg, int events);

static void start_accepting(void *arg)
{
	struct listener *listener = arg;

	watch_start(&listener->tcp_watch, listener->tcp_fd, WATCH_READ, on_connectable, listener);
}

/* The socket stays readable while we lack a descriptor, and would keep the loop spinning. */
static void pause_accepting(struct listener *listener, int error)
{
	log_warning("sip_accept_failed", log_addr("listener", &listener->config.address),
		    log_text("error", strerror(error)));
	watch_stop(&listener->tcp_watch);
	timer_start(&listener->tcp_pause, ACCEPT_PAUSE_MS, start_accepting, listener);
}

static int accept_one(struct listener *listener)
{
	struct sockaddr_storage peer;
	socklen_t len = sizeof peer;
	int fd = accept4(listener->tcp_fd, (struct sockaddr *)&peer, &len,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct flow flow = { .transport = listener->config.tls ? TRANSPORT_TLS : TRANSPORT_TCP,
			     .side = (uint8_t)listener->config.side };

	if (fd < 0)
		return -errno;
	flow.local = socket_address(fd);
	flow.remote = addr_from_socket((struct sockaddr *)&peer);
	connection_accept(listener->transports, &flow, fd);
	return 0;
}

static void on_connectable(void *arg, int events UNUSED)
{
	int rc = 0;

	for (int i = 0; i < ACCEPTS_PER_TURN && rc == 0; i++)
		rc = accept_one(arg);
	if (rc == -EMFILE || rc == -ENFILE || rc == -ENOBUFS || rc == -ENOMEM)
		pause_accepting(arg, -rc);
}

static int open_tcp(struct listener *listener)
{
	struct addr *address = &listener->config.address;
	int fd = socket(address->family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int rc;

	if (fd < 0)
		return -errno;
	listener->tcp_fd = fd;
	socket_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	socket_option(fd, SOL_SOCKET, SO_REUSEPORT, listener->config.connect_from_port);
	rc = socket_bind(fd, address);
	if (rc)
		return rc;
	*address = socket_address(fd);
	return listen(fd, SOMAXCONN) ? -errno : 0;
}

static void close_sockets(struct listener *listener)
{
	watch_stop(&listener->udp_watch);
	watch_stop(&listener->tcp_watch);
	timer_stop(&listener->tcp_pause);
	if (listener->udp_fd >= 0)
		close(listener->udp_fd);
	if (listener->tcp_fd >= 0)
		close(listener->tcp_fd);
	listener->udp_fd = listener->tcp_fd = -1;
}

/* A port that the kernel finds free for TCP may be taken for UDP. */
static int open_sockets(struct listener *listener)
{
	struct addr wanted = listener->config.address;
	int rc = -EADDRINUSE;

	for (int tries = wanted.port ? 1 : FREE_PORT_TRIES; tries && rc == -EADDRINUSE; tries--) {
		close_sockets(listener);
		listener->config.address = wanted;
		rc = open_tcp(listener);
		if (rc == 0 && !listener->config.tls)
			rc = udp_open(listener);
	}
	return rc;
}

static int set_advertised_host(struct listener *listener, const char *host)
{
	struct addr literal;

	if (!host || !*host)
		return 0;
	if (addr_parse(&literal, str_of(host), 0) == 0 && !literal.port)
		str_copy(listener->advertised_host, sizeof listener->advertised_host,
			 str_of(addr_host_text(&literal).s));
	else if (!host_is_domain(host) || !str_copy(listener->advertised_host,
						    sizeof listener->advertised_host, str_of(host)))
		return -EINVAL;
	return 0;
}

static int start(struct listener *listener, const struct listener_config *wanted, struct error *err)
{
	struct listener_config *config = &listener->config;
	const char *host = listener->advertised_host;
	int rc;

	*config = *wanted;
	config->advertised_host = NULL;
	if (set_advertised_host(listener, wanted->advertised_host))
		return error_set(err, -EINVAL,
				 "the advertised host is neither an address nor a name");
	if (config->tls && !tls_context_can_serve(listener->transports->tls))
		return error_set(err, -EINVAL, "TLS needs a certificate and its key");
	rc = open_sockets(listener);
	if (rc)
		return error_set(err, rc, "%s", strerror(-rc));

	if (!config->advertised_port)
		config->advertised_port = config->address.port;
	if (*host || !addr_is_any(&config->address))
		snprintf(listener->sent_by.s, sizeof listener->sent_by.s, "%s:%u",
			 *host ? host : addr_host_text(&config->address).s,
			 config->advertised_port);
	start_accepting(listener);
	return 0;
}

int listener_open(struct transports *transports, const struct listener_config *config,
		  struct error *err)
{
	struct listener *listener = malloc(sizeof *listener);
	int rc;

	if (!listener)
		return error_set(err, -ENOMEM, "out of memory");
	*listener = (struct listener){ .transports = transports, .udp_fd = -1, .tcp_fd = -1 };
	LL_APPEND(transports->listeners, listener);
	rc = start(listener, config, err);
	if (rc == 0)
		return 0;
	listener_free(listener);
	return error_prefix(err, rc, "cannot listen on %s: ", addr_text(&config->address).s);
}

void listener_free(struct listener *listener)
{
	LL_DELETE(listener->transports->listeners, listener);
	close_sockets(listener);
	free(listener);
}

enum protection listener_protection(const struct transports *transports, const struct flow *flow)
{
	const struct listener *listener = listener_of(transports, flow);

	if (flow->transport == TRANSPORT_TLS)
		return PROTECTION_TLS;
	return listener && listener->config.connect_from_port ? PROTECTION_IPSEC : PROTECTION_NONE;
}

bool listener_is_downgrade(const struct transports *transports, const struct flow *began,
			   const struct flow *now)
{
	return listener_protection(transports, began) != PROTECTION_NONE &&
	       listener_protection(transports, now) == PROTECTION_NONE;
}
