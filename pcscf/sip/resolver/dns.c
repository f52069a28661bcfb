#include "pcscf/sip/resolver/dns.h"

#include <sys/select.h> /* ares.h needs it first */

#include <ares.h>
#include <resolv.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <utlist.h>

#include "pcscf/base/loop.h"
#include "pcscf/base/util.h"

/* These replace the options of resolv.conf, whose 5 s for a lost packet are too long for a call. */
enum {
	FIRST_TIMEOUT_MS = 500, /* c-ares doubles it with each round of the servers */
	TRIES = 4
};

struct dns_socket {
	struct dns_socket *next;
	struct dns *dns;
	int fd;
	struct watch watch;
};

struct dns {
	ares_channel servers; /* each is NULL until it is needed */
	ares_channel hosts;
	struct stat conf; /* of the resolv.conf that the servers came from */
	struct dns_socket *sockets;
	struct timer timer;
};

/* c-ares cannot cancel a single query, so a cancelled one lives on without its handler. */
struct dns_query {
	struct dns_query **owner;
	ns_type type;
	dns_handler *handler;
	void *arg;
};

struct dns *dns_new(void)
{
	struct dns *dns = calloc(1, sizeof *dns);

	if (dns && ares_library_init(ARES_LIB_INIT_ALL) == ARES_SUCCESS)
		return dns;
	free(dns);
	return NULL;
}

static void close_channel(ares_channel *channel)
{
	if (*channel)
		ares_destroy(*channel);
	*channel = NULL;
}

void dns_free(struct dns *dns)
{
	if (!dns)
		return;
	close_channel(&dns->servers);
	close_channel(&dns->hosts);
	timer_stop(&dns->timer);
	ares_library_cleanup();
	free(dns);
}

static void on_timer(void *dns);

static void set_timer(struct dns *dns)
{
	struct timeval left;

	if (dns->servers && ares_timeout(dns->servers, NULL, &left))
		timer_start(&dns->timer, left.tv_sec * 1000 + left.tv_usec / 1000 + 1, on_timer,
			    dns);
	else
		timer_stop(&dns->timer);
}

static void process(struct dns *dns, int readable, int writable)
{
	ares_process_fd(dns->servers, readable, writable);
	set_timer(dns);
}

static void on_timer(void *dns)
{
	process(dns, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

static void on_ready(void *arg, int events)
{
	const struct dns_socket *socket = arg;

	process(socket->dns, events & WATCH_READ ? socket->fd : ARES_SOCKET_BAD,
		events & WATCH_WRITE ? socket->fd : ARES_SOCKET_BAD);
}

static struct dns_socket *socket_of(struct dns *dns, int fd)
{
	struct dns_socket *socket;

	LL_SEARCH_SCALAR(dns->sockets, socket, fd, fd);
	if (socket)
		return socket;
	socket = malloc(sizeof *socket);
	if (socket) {
		*socket = (struct dns_socket){ .dns = dns, .fd = fd };
		LL_PREPEND(dns->sockets, socket);
	}
	return socket;
}

/* Without memory the socket is not watched, and its queries time out. */
static void on_socket_state(void *arg, ares_socket_t fd, int readable, int writable)
{
	int events = (readable ? WATCH_READ : 0) | (writable ? WATCH_WRITE : 0);
	struct dns *dns = arg;
	struct dns_socket *socket = socket_of(dns, fd);

	if (socket && events) {
		watch_start(&socket->watch, fd, events, on_ready, socket);
	} else if (socket) {
		watch_stop(&socket->watch);
		LL_DELETE(dns->sockets, socket);
		free(socket);
	}
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_ino == b->st_ino && a->st_size == b->st_size &&
	       a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

/* resolv.conf may be written after we start, by DHCP for example. Open queries then fail. */
static int open_servers(struct dns *dns)
{
	struct ares_options options = { .timeout = FIRST_TIMEOUT_MS,
					.tries = TRIES,
					.sock_state_cb = on_socket_state,
					.sock_state_cb_data = dns };
	struct stat conf;

	if (stat(_PATH_RESCONF, &conf))
		conf = (struct stat){ 0 };
	if (dns->servers && is_same_file(&conf, &dns->conf))
		return ARES_SUCCESS;
	close_channel(&dns->servers);
	dns->conf = conf;
	return ares_init_options(&dns->servers, &options,
				 ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
}

static struct answer answer_without_records(int status)
{
	return (struct answer){ .problem = ares_strerror(status),
				.failed = status != ARES_ENOTFOUND && status != ARES_ENODATA,
				.ttl_s = UINT32_MAX };
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is that of c-ares */
static void on_response(void *arg, int status, int timeouts UNUSED, unsigned char *bytes, int len)
{
	struct dns_query *query = arg;
	struct answer answer = answer_without_records(status);

	if (query->handler) {
		if (status == ARES_SUCCESS)
			answer_read(&answer, query->type,
				    (struct str){ (char *)bytes, (size_t)len });
		*query->owner = NULL;
		query->handler(query->arg, &answer);
	}
	free(query);
}

void dns_ask(struct dns *dns, struct dns_query **query, const struct dns_question *question,
	     dns_handler *handler, void *arg)
{
	int status = open_servers(dns);

	*query = status == ARES_SUCCESS ? malloc(sizeof **query) : NULL;
	if (!*query) {
		struct answer answer = answer_without_records(status ? status : ARES_ENOMEM);

		handler(arg, &answer);
	} else {
		**query = (struct dns_query){ query, question->type, handler, arg };
		(question->search ? ares_search : ares_query)(dns->servers, question->name, ns_c_in,
							      (int)question->type, on_response,
							      *query);
	}
	set_timer(dns);
}

void dns_cancel(struct dns_query *query)
{
	if (query)
		query->handler = NULL;
}

static void on_hosts(void *arg, int status UNUSED, int timeouts UNUSED, struct ares_addrinfo *found)
{
	struct answer *answer = arg;

	if (!found)
		return;
	for (const struct ares_addrinfo_node *node = found->nodes;
	     node && answer->count < RECORDS_MAX; node = node->ai_next)
		answer->records[answer->count++].address = addr_from_socket(node->ai_addr);
	ares_freeaddrinfo(found);
}

/* A channel that may only read the file calls back at once. */
void dns_read_hosts(struct dns *dns, const char *name, struct answer *answer)
{
	const struct ares_addrinfo_hints hints = { .ai_flags = ARES_AI_NOSORT };
	struct ares_options options = { .lookups = (char[]){ "f" } };

	*answer = (struct answer){ .ttl_s = UINT32_MAX };
	if (dns->hosts ||
	    ares_init_options(&dns->hosts, &options, ARES_OPT_LOOKUPS) == ARES_SUCCESS)
		ares_getaddrinfo(dns->hosts, name, NULL, &hints, on_hosts, answer);
}
