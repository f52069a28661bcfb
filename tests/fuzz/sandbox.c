#include "tests/fuzz/sandbox.h"

#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "pcscf/base/loop.h"
#include "tests/fuzz/fuzz.h"

enum {
	TURNS = 3 /* a datagram, the PCRF's answer, and what that sets off */
};

static _Thread_local int64_t skipped_ms;

/* Replaces the C library's, for libev as well as for us. */
int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
	int rc = (int)syscall(SYS_clock_gettime, clock_id, tp);

	if (rc == 0 && clock_id == CLOCK_MONOTONIC) {
		int64_t ns = tp->tv_nsec + skipped_ms % 1000 * 1000000;

		tp->tv_sec += skipped_ms / 1000 + ns / 1000000000;
		tp->tv_nsec = ns % 1000000000;
	}
	return rc;
}

/* Inputs name any address, so nothing runs unless there is no way out. */
void sandbox_enter(void)
{
	struct ifreq loopback = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	bool has_network_namespace =
		unshare(CLONE_NEWNET) == 0 || unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0;
	int fd;

	REQUIRE(has_network_namespace);
	fd = socket(AF_INET, SOCK_DGRAM, 0);
	REQUIRE(ioctl(fd, SIOCSIFFLAGS, &loopback) == 0);
	close(fd);
	REQUIRE(loop_init() == 0);
}

static void stop(UNUSED void *arg)
{
	loop_stop();
}

void sandbox_advance(int64_t ms)
{
	struct timer turn = { 0 };

	skipped_ms += ms;
	for (int i = 0; i < TURNS; i++) {
		timer_start(&turn, 0, stop, NULL);
		loop_run();
	}
	timer_stop(&turn);
}
