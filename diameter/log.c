#include "diameter/log.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static diameter_log_handler *recipient;
static bool running;
static struct diameter_error first_error;

__attribute__((format(printf, 2, 0))) static void pass_on(enum diameter_log_level level,
							  const char *format, va_list args)
{
	int cancellation = cancellation_hold();
	struct diameter_error line;

	vsnprintf(line.text, sizeof line.text, format, args);
	pthread_mutex_lock(&lock);
	if (!running && !first_error.text[0])
		first_error = line;
	if (running && recipient)
		recipient(level, line.text);
	pthread_mutex_unlock(&lock);
	cancellation_restore(cancellation);
}

/*
 * The library calls this a dozen times for each round trip, and logs an error at every level of a
 * call that failed. What an operator needs of that is in each peer's failure.
 */
__attribute__((format(printf, 2, 0))) static void on_log(int level, const char *format,
							 va_list args)
{
	if (level >= FD_LOG_ERROR)
		pass_on(DIAMETER_LOG_DEBUG, format, args);
}

int report_start(diameter_log_handler *handler)
{
	recipient = handler;
	return -fd_log_handler_register(on_log);
}

struct diameter_error report_first_error(void)
{
	struct diameter_error error;

	pthread_mutex_lock(&lock);
	error = first_error;
	pthread_mutex_unlock(&lock);
	return error;
}

void report_running(void)
{
	pthread_mutex_lock(&lock);
	running = true;
	pthread_mutex_unlock(&lock);
}

void report_stop(void)
{
	pthread_mutex_lock(&lock);
	recipient = NULL;
	pthread_mutex_unlock(&lock);
}

void report(enum diameter_log_level level, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	pass_on(level, format, args);
	va_end(args);
}
