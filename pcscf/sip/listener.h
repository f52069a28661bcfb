/* Private: the sockets of one configured address. */
#pragma once

#include "pcscf/sip/stack_private.h"

struct sent_by {
	char s[256 + sizeof ":65535"];
};

struct listener {
	struct stack *stack;
	struct listener *next;
	struct listener_config config; /* with the port that was bound, and the one to advertise */
	char advertised_host[256];     /* "": none */
	struct sent_by sent_by;        /* "" if it depends on the flow */

	int udp_fd; /* -1 for TLS */
	struct watch udp_watch;
	bool udp_errors; /* ICMP errors may be waiting */

	int tcp_fd;
	struct watch tcp_watch;
	struct timer tcp_pause;
};

void listener_free(struct listener *listener);

/* NULL if the flow is from another configuration. */
struct listener *listener_of(const struct stack *stack, const struct flow *flow);
/* Whether what began under TLS or IPsec would go on in the clear. */
bool listener_is_downgrade(const struct stack *stack, const struct flow *began,
			   const struct flow *now);
/* HOST:PORT, as the flow's peer must write it. */
struct sent_by listener_sent_by(const struct stack *stack, const struct flow *flow);

int socket_option(int fd, int level, int name, int value);
int socket_bind(int fd, const struct addr *addr);
struct addr socket_address(int fd);
