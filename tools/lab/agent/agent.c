#include "tools/lab/agent/agent.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pcscf/base/random.h"
#include "tools/lab/agent/call.h"
#include "tools/lab/agent/extensions.h"
#include "tools/lab/agent/sdp.h"
#include "tools/lab/common/headers.h"

enum {
	EVEN_PORT_TRIES = 16
};

void agent_decorate(struct agent *agent, struct message *message, const struct flow *flow)
{
	if (message && agent->handlers->decorate)
		agent->handlers->decorate(agent->arg, message, flow);
}

struct client_tx *agent_send(struct agent *agent, struct message *request, const struct flow *flow,
			     client_tx_handler *handler, void *arg)
{
	agent_decorate(agent, request, flow);
	return client_tx_start(agent->stack, request, flow, handler, arg);
}

void ignore_response(void *arg UNUSED, struct message *response UNUSED, int error UNUSED)
{
}

void agent_respond(struct agent *agent, struct server_tx *tx, struct message *response)
{
	agent_decorate(agent, response, &server_tx_request(tx)->reply_to);
	server_tx_respond(tx, response);
}

void agent_reply(struct agent *agent, struct server_tx *tx, unsigned status)
{
	struct message *request = server_tx_request(tx);
	struct message *response = message_new_response(request, status, NULL);

	if (response && (status == 405 || request->method == sip_method_options)) {
		message_add(response, H_ALLOW, ALLOWED_METHODS);
		message_add(response, H_SUPPORTED, SUPPORTED_EXTENSIONS);
		message_add(response, H_ACCEPT,
			    SDP_TYPE ", multipart/mixed, application/pidf+xml, text/plain");
	}
	agent_respond(agent, tx, response);
}

void agent_reply_default(struct agent *agent, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);

	if (*request->to_tag || request->method == sip_method_bye)
		agent_reply(agent, tx, 481);
	else
		agent_reply(agent, tx, request->method == sip_method_options ? 200 : 405);
}

struct message *agent_request_new(const char *method, const char *uri, const char *from,
				  const char *to)
{
	struct buf tagged = { 0 }, bracketed = { 0 };
	struct message *request = NULL;
	char call_id[25], tag[13];

	random_hex(call_id, sizeof call_id);
	random_hex(tag, sizeof tag);
	buf_printf(&tagged, "%s;tag=%s", from, tag);
	buf_printf(&bracketed, "<%s>", to);
	if (!tagged.failed && !bracketed.failed)
		request = message_new_request(&(struct request_parts){
			method, uri, buf_text(&tagged), buf_text(&bracketed), call_id, 1 });
	buf_free(&tagged);
	buf_free(&bracketed);
	return request;
}

static void on_request(void *arg, struct server_tx *tx)
{
	struct agent *agent = arg;
	const struct message *request = server_tx_request(tx);
	struct call *call = call_find(agent, request);

	if (requires_more(request, SUPPORTED_EXTENSIONS))
		agent_respond(agent, tx, unsupported_new(request, SUPPORTED_EXTENSIONS));
	else if (call)
		call_on_request(call, tx);
	else
		agent->handlers->request(agent->arg, tx);
}

static void on_ack(void *arg, struct message *ack)
{
	struct call *call = call_find(arg, ack);

	if (call)
		call_on_ack(call, ack);
}

static void on_further_2xx(void *arg, struct message *response)
{
	call_on_further_2xx(arg, response);
}

static unsigned on_admit(void *arg, struct message *request, const char **phrase)
{
	struct agent *agent = arg;

	return agent->handlers->admit ? agent->handlers->admit(agent->arg, request, phrase) : ADMIT;
}

static void on_trace(void *arg, const struct flow *flow, bool sent, struct str bytes)
{
	struct agent *agent = arg;

	if (agent->handlers->trace)
		agent->handlers->trace(agent->arg, flow, sent, bytes);
}

static int open_media_port(struct agent *agent, const struct addr *address)
{
	struct addr any_port = addr_with_port(address, 0);
	struct sockaddr_storage name;
	socklen_t len = addr_to_socket(&any_port, &name);

	if (agent->media_fd >= 0)
		close(agent->media_fd);
	agent->media_fd = socket(address->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (agent->media_fd < 0 || bind(agent->media_fd, (struct sockaddr *)&name, len) ||
	    getsockname(agent->media_fd, (struct sockaddr *)&name, &len))
		return -errno;
	agent->media_port = addr_from_socket((struct sockaddr *)&name).port;
	return 0;
}

/* RTP is at home on an even port (RFC 3550 11). */
static int open_media(struct agent *agent, const struct addr *address, struct error *err)
{
	int tries = EVEN_PORT_TRIES;
	int rc;

	do
		rc = open_media_port(agent, address);
	while (rc == 0 && agent->media_port % 2 && --tries);
	return rc ? error_set(err, rc, "cannot open a media port: %s", strerror(-rc)) : 0;
}

static int start(struct agent *agent, const struct listener_config *listener,
		 const struct tls_files *tls, struct error *err)
{
	static const struct stack_handlers handlers = {
		.admit = on_admit, .request = on_request, .ack = on_ack, .trace = on_trace
	};
	struct stack_limits limits = stack_default_limits;

	agent->stack = stack_new(&handlers, agent);
	if (!agent->stack)
		return error_set(err, -ENOMEM, "out of memory");
	limits.tcp_above = 0; /* the transport is the tester's choice */
	stack_set_limits(agent->stack, &limits);
	stack_on_further_2xx(agent->stack, on_further_2xx, agent);

	int rc = tls ? stack_set_tls(agent->stack, tls, err) : 0;

	if (rc == 0)
		rc = stack_listen(agent->stack, listener, err);
	return rc ? rc : open_media(agent, &listener->address, err);
}

struct agent *agent_new(const struct listener_config *listener, const struct tls_files *tls,
			const struct agent_handlers *handlers, void *arg, struct error *err)
{
	struct agent *agent = malloc(sizeof *agent);

	if (!agent) {
		error_set(err, -ENOMEM, "out of memory");
		return NULL;
	}
	*agent = (struct agent){ .handlers = handlers, .arg = arg, .media_fd = -1 };
	if (start(agent, listener, tls, err)) {
		agent_free(agent);
		return NULL;
	}
	return agent;
}

void agent_free(struct agent *agent)
{
	if (!agent)
		return;
	stack_free(agent->stack);
	if (agent->media_fd >= 0)
		close(agent->media_fd);
	free(agent);
}
