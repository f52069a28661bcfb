/* Starting and stopping. */
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "diameter/dictionary.h"
#include "diameter/log.h"
#include "diameter/peers.h"
#include "diameter/traffic.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

static bool is_quotable(const char *path)
{
	return !path || !strpbrk(path, "\"\n");
}

static bool is_valid(const struct diameter_config *config)
{
	return rx_is_identity(rx_text(config->identity)) &&
	       rx_is_identity(rx_text(config->realm)) && is_quotable(config->tls_certificate) &&
	       is_quotable(config->tls_key) && is_quotable(config->tls_ca);
}

static bool uses_sctp(const struct diameter_config *config)
{
	bool sctp = config->listen.sctp;

	for (size_t i = 0; i < config->peer_count; i++)
		sctp |= config->peers[i].endpoint.sctp;
	return sctp;
}

static void write_settings(int fd, const struct diameter_config *config)
{
	struct sockaddr_storage listen = config->listen.address;

	dprintf(fd, "Identity = \"%s\"; Realm = \"%s\";\n", config->identity, config->realm);
	dprintf(fd, "Port = %u; SecPort = 0;\n", listen.ss_family ? ntohs(sSAport(&listen)) : 0u);
	/* With a Tc of 1 s, an attempt to connect follows a failure within 4 s. */
	dprintf(fd, "TcTimer = 1; TwTimer = %u;\n", config->watchdog_seconds);
	/* One dispatching thread and one SCTP stream keep a session's messages in order. */
	dprintf(fd, "NoRelay; AppServThreads = 1; SCTP_streams = 1;\n");
	if (!uses_sctp(config))
		dprintf(fd, "No_SCTP;\n");
	if (config->listen.sctp)
		dprintf(fd, "No_TCP;\n");
	if (config->tls_certificate)
		dprintf(fd, "TLS_Cred = \"%s\", \"%s\"; TLS_CA = \"%s\";\n",
			config->tls_certificate, config->tls_key, config->tls_ca);
}

/* The library loses its copy of our certificate, once. */
static int parse_settings(const char *path)
{
	int rc;

#ifdef __SANITIZE_ADDRESS__
	__lsan_disable();
#endif
	rc = -fd_core_parseconf(path);
#ifdef __SANITIZE_ADDRESS__
	__lsan_enable();
#endif
	return rc;
}

/* The library takes its settings from a file and no other way. */
static int configure(const struct diameter_config *config)
{
	static char path[32]; /* the library keeps the pointer */
	int fd = memfd_create("diameter.conf", MFD_CLOEXEC);
	int rc;

	if (fd < 0)
		return -errno;
	write_settings(fd, config);
	snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
	rc = parse_settings(path);
	close(fd);
	return rc;
}

/* The address that the kernel would send from, found without sending; loopback if there is none. */
static struct sockaddr_storage source_towards(const struct sockaddr_storage *peer)
{
	struct sockaddr_storage source = { .ss_family = AF_INET };
	socklen_t len = sizeof source;
	int fd = socket(peer->ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0 || connect(fd, (const struct sockaddr *)peer, sizeof *peer) != 0 ||
	    getsockname(fd, (struct sockaddr *)&source, &len) != 0)
		((struct sockaddr_in *)&source)->sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	if (fd >= 0)
		close(fd);
	((struct sockaddr_in *)&source)->sin_port = 0; /* where sockaddr_in6 has it too */
	return source;
}

/* ListenOn would drop a loopback address, and then advertise and listen on all the others. */
static int add_local_address(struct sockaddr_storage address)
{
	return -fd_ep_add_merge(&fd_g_config->cnf_endpoints, (struct sockaddr *)&address,
				sSAlen(&address), EP_FL_CONF | EP_ACCEPTALL);
}

static int add_local_addresses(const struct diameter_config *config)
{
	int rc = 0;

	if (config->listen.address.ss_family)
		return add_local_address(config->listen.address);
	for (size_t i = 0; rc == 0 && i < config->peer_count; i++)
		rc = add_local_address(source_towards(&config->peers[i].endpoint.address));
	return rc;
}

static bool is_listening(const struct sockaddr_storage *address)
{
	for (int fd = 0; fd < FD_SETSIZE; fd++) {
		struct sockaddr_storage bound = { 0 };
		int accepts = 0;

		if (getsockname(fd, (struct sockaddr *)&bound, &(socklen_t){ sizeof bound }) == 0 &&
		    sSAport(&bound) == sSAport(address) &&
		    getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &accepts,
			       &(socklen_t){ sizeof accepts }) == 0 &&
		    accepts)
			return true;
	}
	return false;
}

/* The library has only bound its socket when it says that it has started. */
static int await_listener(const struct sockaddr_storage *address)
{
	for (int waited_ms = 0; waited_ms < 10000; waited_ms++) {
		if (is_listening(address))
			return 0;
		usleep(1000);
	}
	return -ETIMEDOUT;
}

/* After an internal error the library takes itself down, and leaves the process running. */
static void *await_collapse(void *arg IGNORED)
{
	fd_core_wait_shutdown_complete();
	report(DIAMETER_LOG_FATAL, "freeDiameter has shut down after an internal error");
	return NULL;
}

static int start(const struct diameter_config *config)
{
	pthread_t watcher;
	int rc = report_start(config->log);

	if (rc == 0)
		rc = -fd_core_initialize();
	if (rc == 0)
		rc = configure(config);
	if (rc == 0)
		rc = add_local_addresses(config);
	if (rc == 0)
		rc = dictionary_load(config->gx);
	if (rc == 0)
		rc = traffic_start();
	if (rc == 0)
		rc = peers_start(config);
	if (rc == 0)
		rc = -fd_core_start();
	if (rc == 0 && config->listen.address.ss_family)
		rc = await_listener(&config->listen.address);
	if (rc != 0)
		return rc;

	report_running();
	rc = -pthread_create(&watcher, NULL, await_collapse, NULL);
	return rc ? rc : -pthread_detach(watcher);
}

/*
 * Each message passes seven of the library's threads. If each of them preempts the one that woke
 * it, a busy core does little but switch; under SCHED_BATCH each finishes its queue first. They
 * inherit the policy from us. One that the operator has chosen stays.
 */
static int start_in_batches(const struct diameter_config *config)
{
	const struct sched_param none = { 0 };
	bool switched = sched_getscheduler(0) == SCHED_OTHER &&
			sched_setscheduler(0, SCHED_BATCH, &none) == 0;
	int rc = start(config);

	if (switched)
		sched_setscheduler(0, SCHED_OTHER, &none);
	return rc;
}

int diameter_start(const struct diameter_config *config, struct diameter_error *error)
{
	sigset_t all, before;
	int rc;

	/* The threads inherit the mask, and so leave all signals to the owner. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	rc = is_valid(config) && signal(SIGPIPE, SIG_IGN) != SIG_ERR ? start_in_batches(config)
								     : -EINVAL;
	pthread_sigmask(SIG_SETMASK, &before, NULL);

	*error = report_first_error();
	if (!error->text[0])
		snprintf(error->text, sizeof error->text, "%s", strerror(-rc));
	return rc;
}

static bool any_link_open(void)
{
	for (size_t i = 0; i < peers_count(); i++)
		if (diameter_peer_link(i) == DIAMETER_OPEN)
			return true;
	return false;
}

static int64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/*
 * fd_core_shutdown() waits 16 s for a mute peer, and on a busy machine it fails an assertion. So we
 * send the DPRs ourselves, and the library's threads end with the process.
 */
void diameter_stop(int patience_ms)
{
	int64_t deadline = now_ms() + patience_ms;

	report_stop();
	for (size_t i = 0; i < peers_count(); i++)
		traffic_disconnect(i);
	diameter_flush();
	while (any_link_open() && now_ms() < deadline)
		usleep(2000);
}
