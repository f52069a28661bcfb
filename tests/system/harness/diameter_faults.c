/*
 * Preloaded into a program, this makes faults for freeDiameter that a test cannot make from
 * outside. Each is switched on by a file in the folder $DIAMETER_FAULTS; diameter_faults.py writes
 * them.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

int fd_core_initialize(void);
int fd_psm_begin(void *peer);
int fd_msg_sess_get(void *dictionary, void *msg, void *session, int *is_new);
int fd_msg_source_setrr(void *msg, char *name, size_t len, void *dictionary);

static const volatile int64_t *step_seconds;

struct path {
	char s[PATH_MAX];
};

static struct path path_of(const char *name)
{
	const char *folder = getenv("DIAMETER_FAULTS");
	struct path path;

	snprintf(path.s, sizeof path.s, "%s/%s", folder ? folder : "", name);
	return path;
}

__attribute__((constructor)) static void map_step(void)
{
	int fd = open(path_of("step").s, O_RDONLY | O_CLOEXEC);
	void *map = mmap(NULL, sizeof *step_seconds, PROT_READ, MAP_SHARED, fd, 0);

	if (map == MAP_FAILED)
		abort();
	step_seconds = map;
	close(fd);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

int clock_gettime(clockid_t clock, struct timespec *time)
{
	int rc = (int)syscall(SYS_clock_gettime, clock, time);

	if (rc == 0 && clock == CLOCK_REALTIME && step_seconds)
		time->tv_sec += *step_seconds;
	return rc;
}

static int64_t ns_of(const struct timespec *time)
{
	return (int64_t)time->tv_sec * 1000000000 + time->tv_nsec;
}

/* As in the kernel, and unlike under libfaketime, a step also moves a wait that has begun. */
int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
			   const struct timespec *deadline)
{
	bool monotonic = deadline->tv_sec < 1000000000;
	struct timespec now, soon;
	int rc = ETIMEDOUT;

	while (rc == ETIMEDOUT &&
	       clock_gettime(monotonic ? CLOCK_MONOTONIC : CLOCK_REALTIME, &now) == 0 &&
	       ns_of(&now) < ns_of(deadline)) {
		int64_t ns;

		clock_gettime(CLOCK_MONOTONIC, &soon);
		ns = ns_of(&soon) + 50000000;
		soon = (struct timespec){ ns / 1000000000, ns % 1000000000 };
		rc = pthread_cond_clockwait(cond, mutex, CLOCK_MONOTONIC, &soon);
	}
	return rc;
}

int socket(int domain, int type, int protocol)
{
	if (protocol == IPPROTO_SCTP && access(path_of("no-sctp").s, F_OK) == 0) {
		errno = EPROTONOSUPPORT;
		return -1;
	}
	return (int)syscall(SYS_socket, domain, type, protocol);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* These happen once for each time that their file is made. */
static bool strikes(const char *name)
{
	return unlink(path_of(name).s) == 0;
}

int fd_core_initialize(void)
{
	return strikes("start") ? ENOMEM : NEXT(fd_core_initialize)();
}

/* It makes the thread of a peer's state machine. */
int fd_psm_begin(void *peer)
{
	return strikes("peer-thread") ? EAGAIN : NEXT(fd_psm_begin)(peer);
}

/* The dispatching thread calls this for each request, and dies if it fails. */
int fd_msg_sess_get(void *dictionary, void *msg, void *session, int *is_new)
{
	return strikes("dispatch") ? ENOMEM
				   : NEXT(fd_msg_sess_get)(dictionary, msg, session, is_new);
}

/* A peer's state machine calls this for each message of Rx, and dies if it fails. */
int fd_msg_source_setrr(void *msg, char *name, size_t len, void *dictionary)
{
	return strikes("state-machine") ? ENOMEM
					: NEXT(fd_msg_source_setrr)(msg, name, len, dictionary);
}
