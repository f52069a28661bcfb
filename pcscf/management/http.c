#include "pcscf/management/http.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pcscf/base/loop.h"
#include "pcscf/management/alarm.h"
#include "pcscf/management/metrics.h"

enum {
	MAX_CONNECTIONS = 64,
	IDLE_SECONDS = 10,
};

struct http {
	struct MHD_Daemon *server;
	const char *program;
	struct watch watch;
	struct timer timer;
};

static unsigned write_health(struct buf *body)
{
	buf_add_text(body, alarms() ? "degraded\n" : "ok\n");
	for (const struct alarm *alarm = alarms(); alarm; alarm = alarm->next)
		buf_printf(body, "%s\n", alarm->name);
	return alarms() ? MHD_HTTP_SERVICE_UNAVAILABLE : MHD_HTTP_OK;
}

static unsigned write_page(const struct http *http, const char *method, const char *url,
			   struct buf *body)
{
	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
		buf_add_text(body, "Use GET.\n");
		return MHD_HTTP_METHOD_NOT_ALLOWED;
	}
	if (strcmp(url, "/healthz") == 0)
		return write_health(body);
	if (strcmp(url, "/metrics") == 0) {
		metrics_print(body, http->program);
		return MHD_HTTP_OK;
	}
	buf_add_text(body, "The pages are /metrics and /healthz.\n");
	return MHD_HTTP_NOT_FOUND;
}

static enum MHD_Result on_request(void *arg, struct MHD_Connection *connection, const char *url,
				  const char *method, const char *version UNUSED,
				  const char *upload UNUSED, size_t *upload_size UNUSED,
				  void **context UNUSED)
{
	struct buf body = { 0 };
	unsigned status = write_page(arg, method, url, &body);
	struct MHD_Response *response = NULL;
	enum MHD_Result result;

	if (!body.failed)
		response =
			MHD_create_response_from_buffer(body.len, body.data, MHD_RESPMEM_MUST_COPY);
	buf_free(&body);
	if (!response)
		return MHD_NO;
	MHD_add_response_header(response, "Content-Type",
				"text/plain; version=0.0.4; charset=utf-8");
	MHD_add_response_header(response, "Allow", "GET, HEAD");
	result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static unsigned connection_count(struct http *http)
{
	return MHD_get_daemon_info(http->server, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)
		->num_connections;
}

static void serve(void *arg)
{
	struct http *http = arg;
	bool was_full = connection_count(http) >= MAX_CONNECTIONS;
	MHD_UNSIGNED_LONG_LONG ms;

	MHD_run(http->server);
	/*
	 * At its limit of connections, libmicrohttpd stops listening. It needs one more run to
	 * resume.
	 */
	if (was_full)
		MHD_run(http->server);
	if (MHD_get_timeout(http->server, &ms) == MHD_YES)
		timer_start(&http->timer, (int64_t)ms, serve, http);
	else
		timer_stop(&http->timer);
}

static void on_ready(void *http, int events UNUSED)
{
	serve(http);
}

/* We make the socket ourselves, because libmicrohttpd does not say why it could not listen. */
static int listen_on(const struct addr *addr)
{
	struct sockaddr_storage address;
	socklen_t len = addr_to_socket(addr, &address);
	int fd = socket(addr->family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1;
	int rc;

	if (fd < 0)
		return -errno;
	if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
	    bind(fd, (struct sockaddr *)&address, len) == 0 && listen(fd, MAX_CONNECTIONS) == 0)
		return fd;
	rc = -errno;
	close(fd);
	return rc;
}

int http_open(struct http **http, const struct addr *addr, const char *program, struct error *err)
{
	int fd = listen_on(addr);
	struct http *opened;

	if (fd < 0)
		return error_set(err, fd, "[metrics] listen: cannot listen on %s: %s",
				 addr_text(addr).s, strerror(-fd));
	opened = calloc(1, sizeof *opened);
	if (opened)
		opened->server = MHD_start_daemon(
			MHD_USE_EPOLL, 0, NULL, NULL, on_request, opened, MHD_OPTION_LISTEN_SOCKET,
			fd, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
			MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_END);
	if (!opened || !opened->server) {
		free(opened);
		close(fd);
		return error_set(err, -ENOMEM, "[metrics] listen: cannot start the HTTP server");
	}
	opened->program = program;
	fd = MHD_get_daemon_info(opened->server, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
	watch_start(&opened->watch, fd, WATCH_READ, on_ready, opened);
	*http = opened;
	return 0;
}

void http_free(struct http *http)
{
	if (!http)
		return;
	watch_stop(&http->watch);
	timer_stop(&http->timer);
	MHD_stop_daemon(http->server);
	free(http);
}
