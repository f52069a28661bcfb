#include "tools/lab/load/wire.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "pcscf/base/loop.h"

enum {
	BATCH = 32,
	DATAGRAM_MAX = 8192,
	SOCKET_BUFFER = 8 << 20,
	CONTROL_SIZE = CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(struct timespec)),
};

struct slot {
	struct sockaddr_in remote;
	struct iovec iov;
	alignas(struct cmsghdr) char control[CONTROL_SIZE];
	char data[DATAGRAM_MAX];
};

struct wire {
	int fd;
	uint16_t port;
	struct watch watch;
	wire_handler *handler;
	void *arg;
	struct buf reply;
	struct slot slots[BATCH];
};

static int64_t microseconds(const struct timespec *time)
{
	return (int64_t)time->tv_sec * 1000000 + time->tv_nsec / 1000;
}

int64_t wire_wall_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return microseconds(&now);
}

static struct arrival arrival_of(const struct wire *wire, struct msghdr *header)
{
	struct arrival arrival = { .local = { .family = AF_INET, .port = wire->port },
				   .remote = addr_from_socket(header->msg_name) };

	for (struct cmsghdr *c = CMSG_FIRSTHDR(header); c; c = CMSG_NXTHDR(header, c)) {
		struct in_pktinfo info;
		struct timespec time;

		if (c->cmsg_level == IPPROTO_IP && c->cmsg_type == IP_PKTINFO) {
			memcpy(&info, CMSG_DATA(c), sizeof info);
			memcpy(arrival.local.ip, &info.ipi_addr, sizeof info.ipi_addr);
		} else if (c->cmsg_level == SOL_SOCKET && c->cmsg_type == SCM_TIMESTAMPNS) {
			memcpy(&time, CMSG_DATA(c), sizeof time);
			arrival.wall_us = microseconds(&time);
		}
	}
	return arrival;
}

static void deliver(struct wire *wire, struct mmsghdr *received)
{
	struct str bytes = { received->msg_hdr.msg_iov->iov_base, received->msg_len };
	struct arrival arrival = arrival_of(wire, &received->msg_hdr);
	struct message *message;
	const char *why;

	if (message_parse(&message, bytes, &why))
		return;
	wire->handler(wire->arg, message, &arrival);
	message_free(message);
}

static void on_readable(void *arg, int events UNUSED)
{
	struct wire *wire = arg;
	struct mmsghdr batch[BATCH];

	for (size_t i = 0; i < BATCH; i++) {
		struct slot *slot = &wire->slots[i];

		slot->iov = (struct iovec){ slot->data, sizeof slot->data };
		batch[i].msg_hdr = (struct msghdr){ .msg_name = &slot->remote,
						    .msg_namelen = sizeof slot->remote,
						    .msg_iov = &slot->iov,
						    .msg_iovlen = 1,
						    .msg_control = slot->control,
						    .msg_controllen = sizeof slot->control };
	}
	int count = recvmmsg(wire->fd, batch, BATCH, MSG_DONTWAIT, NULL);

	for (int i = 0; i < count; i++)
		deliver(wire, &batch[i]);
}

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof value);
}

static int open_socket(struct wire *wire, const struct addr *address, bool loopback_only)
{
	struct sockaddr_storage name;
	socklen_t len = addr_to_socket(address, &name);
	int fd = wire->fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0 || set_option(fd, IPPROTO_IP, IP_PKTINFO, 1) ||
	    set_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1))
		return -errno;
	/* Only a privileged process may exceed net.core.rmem_max. */
	if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER) &&
	    set_option(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER))
		return -errno;
	if (loopback_only && setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, "lo", sizeof "lo"))
		return -errno;
	if (bind(fd, (struct sockaddr *)&name, len) ||
	    getsockname(fd, (struct sockaddr *)&name, &len))
		return -errno;
	wire->port = addr_from_socket((struct sockaddr *)&name).port;
	return 0;
}

struct wire *wire_new(const struct addr *address, bool loopback_only, wire_handler *handler,
		      void *arg, struct error *err)
{
	struct wire *wire = calloc(1, sizeof *wire);
	int rc = wire ? open_socket(wire, address, loopback_only) : -ENOMEM;

	if (!wire || rc) {
		error_set(err, rc, "cannot listen on %s: %s", addr_text(address).s, strerror(-rc));
		wire_free(wire);
		return NULL;
	}
	wire->handler = handler;
	wire->arg = arg;
	watch_start(&wire->watch, wire->fd, WATCH_READ, on_readable, wire);
	return wire;
}

void wire_free(struct wire *wire)
{
	if (!wire)
		return;
	watch_stop(&wire->watch);
	if (wire->fd >= 0)
		close(wire->fd);
	buf_free(&wire->reply);
	free(wire);
}

uint16_t wire_port(const struct wire *wire)
{
	return wire->port;
}

int wire_send(struct wire *wire, const struct addr *from, const struct addr *to, struct str bytes)
{
	struct in_pktinfo info = { 0 };
	alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof info)] = { 0 };
	struct sockaddr_storage name;
	struct iovec iov = { (void *)bytes.p, bytes.len };
	struct msghdr header = { .msg_name = &name,
				 .msg_namelen = addr_to_socket(to, &name),
				 .msg_iov = &iov,
				 .msg_iovlen = 1,
				 .msg_control = control,
				 .msg_controllen = sizeof control };
	struct cmsghdr *source = (struct cmsghdr *)control;

	memcpy(&info.ipi_spec_dst, from->ip, sizeof info.ipi_spec_dst);
	source->cmsg_level = IPPROTO_IP;
	source->cmsg_type = IP_PKTINFO;
	source->cmsg_len = CMSG_LEN(sizeof info);
	memcpy(CMSG_DATA(source), &info, sizeof info);
	return sendmsg(wire->fd, &header, 0) < 0 ? -errno : 0;
}

void wire_reply(struct wire *wire, const struct message *request, const struct arrival *arrival,
		unsigned status)
{
	struct message *response = message_new_response(request, status, NULL);

	buf_clear(&wire->reply);
	if (response && message_print(response, &wire->reply) == 0)
		wire_send(wire, &arrival->local, &arrival->remote, buf_str(&wire->reply));
	message_free(response);
}
