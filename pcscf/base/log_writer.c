#include "pcscf/base/log_writer.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "pcscf/base/log.h"
#include "pcscf/base/util.h"

enum {
	BUFFER_SIZE = 1 << 20,
	GATHER_MS = 10, /* under load, one wake-up and one write serve many lines */
	STOP_WAIT_S = 1,
};

static struct {
	pthread_mutex_t lock;
	pthread_cond_t filled;
	pthread_t thread;
	enum {
		DIRECT,  /* there is no thread, and each caller writes its own line */
		RUNNING, /* the thread writes the lines */
		STOPPING /* the thread writes what is left, and ends */
	} state;
	unsigned filling; /* which of the buffers takes new lines */
	size_t len;
	uint64_t dropped;
} writer = { .lock = PTHREAD_MUTEX_INITIALIZER, .filled = PTHREAD_COND_INITIALIZER };

static char buffers[2][BUFFER_SIZE];

static void write_all(const char *data, size_t len)
{
	while (len) {
		ssize_t written = write(STDERR_FILENO, data, len);

		if (written >= 0) {
			data += written;
			len -= (size_t)written;
		} else if (errno == EAGAIN) {
			poll(&(struct pollfd){ .fd = STDERR_FILENO, .events = POLLOUT }, 1, -1);
		} else if (errno != EINTR) {
			return;
		}
	}
}

void log_writer_put(const char *line, size_t len)
{
	pthread_mutex_lock(&writer.lock);
	if (writer.state == DIRECT) {
		write_all(line, len);
	} else if (len > BUFFER_SIZE - writer.len) {
		writer.dropped++;
	} else {
		memcpy(buffers[writer.filling] + writer.len, line, len);
		writer.len += len;
		pthread_cond_signal(&writer.filled);
	}
	pthread_mutex_unlock(&writer.lock);
}

/* Waits for lines. Returns 0 when there will be no more. */
static size_t take_lines(const char **lines)
{
	size_t len;

	pthread_mutex_lock(&writer.lock);
	while (writer.len == 0 && writer.state == RUNNING)
		pthread_cond_wait(&writer.filled, &writer.lock);
	*lines = buffers[writer.filling];
	len = writer.len;
	writer.filling ^= 1;
	writer.len = 0;
	if (len == 0)
		writer.state = DIRECT;
	pthread_mutex_unlock(&writer.lock);
	return len;
}

static void *run(void *arg UNUSED)
{
	uint64_t reported = 0;
	const char *lines;
	size_t len;

	while ((len = take_lines(&lines))) {
		uint64_t dropped;

		write_all(lines, len);
		dropped = log_dropped();
		if (dropped > reported)
			log_warning("log_dropped",
				    log_number("lines", (int64_t)(dropped - reported)));
		reported = dropped;
		poll(NULL, 0, GATHER_MS);
	}
	return NULL;
}

int log_start(void)
{
	int rc;

	pthread_mutex_lock(&writer.lock);
	rc = pthread_create(&writer.thread, NULL, run, NULL);
	if (rc == 0)
		writer.state = RUNNING;
	pthread_mutex_unlock(&writer.lock);
	return -rc;
}

void log_stop(void)
{
	struct timespec deadline;
	bool running;

	pthread_mutex_lock(&writer.lock);
	running = writer.state == RUNNING;
	if (running)
		writer.state = STOPPING;
	pthread_cond_signal(&writer.filled);
	pthread_mutex_unlock(&writer.lock);
	if (!running)
		return;

	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec += STOP_WAIT_S;
	if (pthread_timedjoin_np(writer.thread, NULL, &deadline))
		pthread_detach(writer.thread);
}

uint64_t log_dropped(void)
{
	uint64_t dropped;

	pthread_mutex_lock(&writer.lock);
	dropped = writer.dropped;
	pthread_mutex_unlock(&writer.lock);
	return dropped;
}
