/*
 * The least that a proxy could cost: it passes datagrams, unread, between one caller and one
 * answerer.
 */
#include <stdio.h>

#include "pcscf/base/addr.h"

struct peer {
	struct sockaddr_storage address;
	socklen_t len;
};

static int relay(int fd, const struct addr *answerer_address)
{
	static char datagram[65536];
	struct peer answerer;
	struct peer caller = { 0 };

	answerer.len = addr_to_socket(answerer_address, &answerer.address);
	for (;;) {
		struct peer from = { .len = sizeof from.address };
		ssize_t len = recvfrom(fd, datagram, sizeof datagram, 0,
				       (struct sockaddr *)&from.address, &from.len);
		struct addr source = addr_from_socket((struct sockaddr *)&from.address);
		const struct peer *to = addr_equal(&source, answerer_address) ? &caller : &answerer;

		if (len < 0)
			return -1;
		if (to == &answerer)
			caller = from;
		sendto(fd, datagram, (size_t)len, 0, (const struct sockaddr *)&to->address,
		       to->len);
	}
}

int main(int argc, char **argv)
{
	struct addr answerer;
	struct addr local;
	struct peer self;
	int fd;

	if (argc != 3 || addr_parse(&local, str_of(argv[1]), 5060) ||
	    addr_parse(&answerer, str_of(argv[2]), 5060)) {
		fprintf(stderr, "usage: %s OWN-ADDRESS ANSWERER-ADDRESS\n", argv[0]);
		return 2;
	}
	self.len = addr_to_socket(&local, &self.address);
	fd = socket(local.family, SOCK_DGRAM, 0);
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ 4 << 20 }, sizeof(int));
	if (fd >= 0 && bind(fd, (struct sockaddr *)&self.address, self.len) == 0)
		relay(fd, &answerer);
	perror(argv[0]);
	return 1;
}
