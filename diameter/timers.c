#include "diameter/timers.h"

#include <sys/param.h>
#include <unistd.h>
#include <utlist.h>

enum {
	TICK_MS = 100,
	/* Between connections. The library would take 300 s after a CEA with 3004. */
	MAX_PAUSE_MS = 10000,
	/* The longest of the library's fixed waits, which is for a caller's CER. */
	MAX_FIXED_WAIT_MS = 20000,
	/* Our own event, which only wakes a waiter. The library's codes begin at 1000. */
	EVENT_WAKE = 1
};

/* A thread of the library, and the deadline that it last waited for. */
struct waiter {
	struct peer_hdr *link; /* NULL until its peer has sent something */
	struct timespec wall_deadline;
	int64_t deadline_ms; /* the same moment on the monotonic clock */
	struct fifo *queue;
	struct waiter *next;
};

static _Thread_local struct waiter self;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct waiter *waiting;

static int64_t ms_of(const struct timespec *time)
{
	return (int64_t)time->tv_sec * 1000 + time->tv_nsec / 1000000;
}

static int64_t read_ms(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return ms_of(&now);
}

int64_t timers_now_ms(void)
{
	return read_ms(CLOCK_MONOTONIC);
}

void timers_serve(struct peer_hdr *link)
{
	self.link = link;
}

/*
 * A deadline is translated when it is new, which is just after the library has worked it out. The
 * limit is for a step of the clock in that very moment.
 */
static void set_deadline(const struct timespec *wall)
{
	int64_t longest_ms = MAX(2000 * (int64_t)fd_g_config->cnf_timer_tw, MAX_FIXED_WAIT_MS);
	int64_t now_ms = timers_now_ms();

	if (wall->tv_sec != self.wall_deadline.tv_sec ||
	    wall->tv_nsec != self.wall_deadline.tv_nsec) {
		int64_t wait_ms = ms_of(wall) - read_ms(CLOCK_REALTIME);

		self.wall_deadline = *wall;
		self.deadline_ms = now_ms + MIN(wait_ms, longest_ms);
	}
	if (self.link && fd_peer_get_state(self.link) == STATE_CLOSED)
		self.deadline_ms = MIN(self.deadline_ms, now_ms + MAX_PAUSE_MS);
}

static void begin_waiting(struct fifo *queue)
{
	pthread_mutex_lock(&lock);
	self.queue = queue;
	LL_PREPEND(waiting, &self);
	pthread_mutex_unlock(&lock);
}

static void end_waiting(void *arg IGNORED)
{
	pthread_mutex_lock(&lock);
	LL_DELETE(waiting, &self);
	pthread_mutex_unlock(&lock);
}

static int await_event(struct fifo *queue, int *code, size_t *size, void **data)
{
	int rc;

	begin_waiting(queue);
	pthread_cleanup_push(end_waiting, NULL);
	rc = fd_event_get(queue, code, size, data);
	pthread_cleanup_pop(1);
	return rc;
}

/* As in the library's, an event that is already queued comes before the timeout. */
int fd_event_timedget(struct fifo *queue, struct timespec *timeout, int timeoutcode, int *code,
		      size_t *datasz, void **data)
{
	set_deadline(timeout);
	while (timers_now_ms() < self.deadline_ms || fd_fifo_length(queue) > 0) {
		int rc = await_event(queue, code, datasz, data);

		if (rc != 0 || *code != EVENT_WAKE)
			return rc;
	}
	*code = timeoutcode;
	*datasz = 0;
	*data = NULL;
	return 0;
}

static void *tick_for_ever(void *arg IGNORED)
{
	for (;;) {
		usleep(TICK_MS * 1000);
		pthread_mutex_lock(&lock);
		for (const struct waiter *waiter = waiting; waiter; waiter = waiter->next)
			if (waiter->deadline_ms <= timers_now_ms())
				fd_event_send(waiter->queue, EVENT_WAKE, 0, NULL);
		pthread_mutex_unlock(&lock);
	}
	return NULL;
}

int timers_start(void)
{
	return thread_start(tick_for_ever, NULL);
}
