#include "diameter/keeper.h"

#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/param.h>
#include <unistd.h>

#include "diameter/log.h"
#include "diameter/peers.h"
#include "diameter/tls.h"
#include "diameter/traffic.h"

enum {
	ROUND_SECONDS = 1,
	MAX_REPAIRS = 32 /* each leaves two more threads than there were */
};

static struct {
	keeper_starter *start;
	const struct diameter_config *config; /* until done is posted */
	int rc;
	sem_t done;
} launch;

static bool listening;

/*
 * The library waits for a TLS handshake in select(), which aborts on a descriptor above 1023. In a
 * table of its own its descriptors stay low, and are to be had, however many the owner has open.
 * Linux before 5.9 lacks the first call, and containers often forbid the second.
 */
static int take_own_descriptors(void)
{
	int end = MAX(FD_SETSIZE, traffic_highest_descriptor() + 1);

	if (close_range((unsigned)end, ~0U, CLOSE_RANGE_UNSHARE) != 0 && unshare(CLONE_FILES) != 0)
		return -errno;
	for (int fd = STDERR_FILENO + 1; fd < end; fd++)
		if (!traffic_uses_descriptor(fd))
			close(fd);
	return 0;
}

/*
 * Each message passes seven of the library's threads. If each of them preempts the one that woke
 * it, a busy core does little but switch; under SCHED_BATCH each finishes its queue first. A policy
 * that the operator has chosen stays.
 */
static void run_in_batches(void)
{
	if (sched_getscheduler(0) == SCHED_OTHER)
		sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){ 0 });
}

static void *keep(void *arg IGNORED)
{
	int shared = take_own_descriptors(), rc;

	run_in_batches();
	rc = launch.rc = launch.start(launch.config);
	if (shared && launch.config->tls_certificate)
		report(DIAMETER_LOG_WARNING,
		       "freeDiameter cannot have descriptors of its own (%s): a TLS handshake "
		       "beside 1,000 open connections would abort the process",
		       strerror(-shared));
	sem_post(&launch.done);
	if (rc != 0)
		return NULL;

	for (;;) {
		sleep(ROUND_SECONDS);
		tls_refresh();
		peers_keep();
	}
}

int keeper_start(keeper_starter *start, const struct diameter_config *config)
{
	sigset_t all, before;
	int rc;

	listening = config->listen.address.ss_family != AF_UNSPEC;
	launch.start = start;
	launch.config = config;
	sem_init(&launch.done, 0, 0);

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	rc = thread_start(keep, NULL);
	while (rc == 0 && sem_wait(&launch.done) != 0)
		continue;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return rc ? rc : launch.rc;
}

/* Whether the calling thread is one of the three that route and dispatch every message. */
static bool is_router(void)
{
	const char *name = pthread_getspecific(fd_log_thname);

	return name && (strstr(name, "Routing") == name || strstr(name, "Dispatch") == name);
}

/* Whether the node can go on when the calling thread has ended. */
static bool replace_thread(void)
{
	static atomic_uint repairs;

	/* Routers can be started only as a set, so the two that live on get a twin each. */
	if (is_router())
		return repairs++ < MAX_REPAIRS && fd_rtdisp_init() == 0;
	/* A client's others serve one connection, which its timers will replace. */
	return !listening;
}

/*
 * A thread of the library calls this as it dies of an internal error. The library's own function
 * would free what the owner is using, and it cannot be started again. So the program defines the
 * function, as it does fd_event_timedget(), and only the one thread is lost.
 */
int fd_core_shutdown(void)
{
	static const char fatal[] = "freeDiameter has failed beyond repair, and needs a restart";
	int cancellation = cancellation_hold();

	if (replace_thread()) {
		report(DIAMETER_LOG_WARNING, "freeDiameter goes on after an internal error");
	} else {
		peers_give_up(fatal);
		report(DIAMETER_LOG_FATAL, "%s", fatal);
	}
	cancellation_restore(cancellation);
	return 0;
}
