#include "tools/ctl/client.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "pcscf/base/json.h"
#include "pcscf/management/local_socket.h"
#include "tools/ctl/protocol.h"

static int explain_refusal(int rc, const char *socket, struct error *err)
{
	if (rc == -ENOENT || rc == -ECONNREFUSED)
		return error_set(
			err, -ESRCH,
			"the daemon is not running: nothing listens on %s (if it was started "
			"with other paths, use --socket)",
			socket);
	if (rc == -EACCES)
		return error_set(err, rc, "%s is for the daemon's user and group only", socket);
	if (rc == -EAGAIN)
		return error_set(err, rc, "the daemon does not take connections on %s", socket);
	return error_set(err, rc, "%s: %s", socket, strerror(-rc));
}

/* A failure is left for the reading to find: the daemon may have said why it hung up. */
static void send_request(int fd, const json_t *request)
{
	char *text = json_dumps(request, JSON_COMPACT);

	if (text)
		send(fd, text, strlen(text), MSG_NOSIGNAL);
	send(fd, "\n", 1, MSG_NOSIGNAL);
	free(text);
}

/* Returns 1 if more lines will come. */
static int take_line(const json_t *line, const struct query *query, json_t **result,
		     struct error *err)
{
	const char *error = json_text_at(line, "error").p;
	json_t *value = json_object_get(line, "result");
	json_t *item = json_object_get(line, "item");

	if (error)
		return error_set(err, -EREMOTE, "%s", error);
	if (!value && !item)
		return error_set(err, -EPROTO, "the daemon's reply cannot be read");
	if (value && result)
		*result = json_incref(value);
	if (item && query->on_item)
		query->on_item(query->arg, item);
	return !value;
}

static int read_reply(FILE *stream, const struct query *query, json_t **result, struct error *err)
{
	char *text = NULL;
	size_t size = 0;
	int rc = 1;

	while (rc > 0 && getline(&text, &size, stream) > 0 && !feof(stream) && !ferror(stream)) {
		json_t *line = json_loads(text, 0, NULL);

		rc = take_line(line, query, result, err);
		json_decref(line);
	}
	if (rc > 0 && ferror(stream) && errno == EAGAIN)
		rc = error_set(err, -ETIMEDOUT, "the daemon does not answer");
	else if (rc > 0)
		rc = error_set(err, -ECONNRESET, "the daemon hung up before the end of its reply");
	free(text);
	return rc;
}

static int converse(int fd, const struct query *query, json_t **result, struct error *err)
{
	struct timeval patience = { .tv_sec = query->patience_s ? query->patience_s
								: PROTOCOL_PATIENCE_SECONDS };
	FILE *stream = fdopen(fd, "r");
	int rc;

	if (!stream) {
		close(fd);
		return error_set(err, -ENOMEM, "out of memory");
	}
	fcntl(fd, F_SETFL, 0);
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
	send_request(fd, query->request);
	rc = read_reply(stream, query, result, err);
	fclose(stream);
	return rc;
}

int client_ask(const char *socket, const struct query *query, json_t **result, struct error *err)
{
	int fd = local_socket_connect(socket);
	int rc = fd < 0 ? explain_refusal(fd, socket, err) : converse(fd, query, result, err);

	json_decref(query->request);
	return rc;
}
