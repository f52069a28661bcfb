#include "tools/lab/ue/protection.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/random.h"
#include "pcscf/ipsec/kernel.h"
#include "tools/lab/common/headers.h"

enum {
	FIRST_PORT = 10000, /* below the ports that the kernel hands out by itself */
	PORT_RANGE = 20000,
	PORT_TRIES = 32,
};

/* Four associations, and what was agreed with them. */
struct agreed {
	bool exists;
	struct sa_set set;
	struct buf security_server;
};

struct protection {
	struct stack *stack;
	struct flow plain;
	struct kernel *kernel;
	struct mechanism offer;
	struct agreed temporary;
	struct agreed current;
	struct agreed old; /* what was sent through them may still be on its way */
	struct flow flow;
};

static void discard(struct protection *protection, struct agreed *agreed)
{
	if (agreed->exists)
		kernel_remove(protection->kernel, &agreed->set);
	buf_free(&agreed->security_server);
	*agreed = (struct agreed){ 0 };
}

void protection_free(struct protection *protection)
{
	if (!protection)
		return;
	discard(protection, &protection->temporary);
	discard(protection, &protection->current);
	discard(protection, &protection->old);
	kernel_free(protection->kernel);
	free(protection);
}

/* A client port, which is given the server port, names that in Via and Contact. */
static int open_port(struct protection *protection, uint16_t server_port, uint16_t *port,
		     struct error *err)
{
	struct listener_config listener = { .address = protection->plain.local,
					    .side = SIDE_CORE,
					    .advertised_port = server_port,
					    .connect_from_port = true };
	int rc = -EADDRINUSE;

	for (int i = 0; rc == -EADDRINUSE && i < PORT_TRIES; i++) {
		*port = listener.address.port = (uint16_t)(FIRST_PORT + random_u64() % PORT_RANGE);
		rc = stack_listen(protection->stack, &listener, err);
	}
	return rc;
}

static int start(struct protection *protection, bool use_kernel, struct error *err)
{
	int rc = open_port(protection, 0, &protection->offer.port_s, err);

	if (rc || !use_kernel)
		return rc;
	protection->kernel = kernel_new(protection->offer.port_s, err);
	return protection->kernel ? 0 : -EPERM;
}

struct protection *protection_new(struct stack *stack, const struct flow *plain, bool use_kernel,
				  struct error *err)
{
	struct protection *protection = calloc(1, sizeof *protection);

	if (!protection) {
		error_set(err, -ENOMEM, "out of memory");
		return NULL;
	}
	protection->stack = stack;
	protection->plain = *plain;
	if (start(protection, use_kernel, err)) {
		protection_free(protection);
		return NULL;
	}
	return protection;
}

int protection_renew_offer(struct protection *protection, struct error *err)
{
	protection->offer.spi_c = spi_random();
	protection->offer.spi_s = spi_random();
	return open_port(protection, protection->offer.port_s, &protection->offer.port_c, err);
}

static const struct agreed *newest(const struct protection *protection)
{
	return protection->temporary.exists ? &protection->temporary : &protection->current;
}

static struct flow flow_of(const struct protection *protection, const struct sa_set *set)
{
	struct flow flow = protection->plain;

	flow.local.port = set->local.mechanism.port_c;
	flow.remote.port = set->remote.mechanism.port_s;
	return flow;
}

static int add_associations(struct protection *protection, const struct sa_set *set,
			    const struct aka_vector *vector, struct error *err)
{
	struct aka_keys keys;
	int rc = kernel_probe(protection->kernel, &set->local.ip, set->local.mechanism.suite, err);

	if (rc)
		return rc;
	memcpy(keys.ck, vector->ck, sizeof keys.ck);
	memcpy(keys.ik, vector->ik, sizeof keys.ik);
	rc = kernel_add(protection->kernel, set, &keys);
	explicit_bzero(&keys, sizeof keys);
	return rc ? error_set(err, rc, "cannot add the associations: %s", strerror(-rc)) : 0;
}

int protection_challenged(struct protection *protection, const struct message *response,
			  const struct aka_vector *vector, struct error *err)
{
	struct suites suites = suites_all();
	struct sa_set set = { .local = { addr_with_port(&protection->plain.local, 0),
					 protection->offer },
			      .remote.ip = addr_with_port(&protection->plain.remote, 0) };

	if (!protection->kernel)
		return error_set(err, -ENOTSUP, "the network takes up our offer: give --ipsec");
	if (mechanism_choose(&set.remote.mechanism, response, H_SECURITY_SERVER, &suites))
		return error_set(err, -EPROTO,
				 "the 401 has no Security-Server that fits our offer");
	set.local.mechanism.suite = set.remote.mechanism.suite;
	discard(protection, &protection->temporary);
	discard(protection, &protection->old); /* the P-CSCF may give its ports to the new ones */

	int rc = add_associations(protection, &set, vector, err);

	if (rc)
		return rc;
	protection->temporary = (struct agreed){ .exists = true, .set = set };
	items_write(&protection->temporary.security_server, response, H_SECURITY_SERVER,
		    ORDER_KEPT);
	protection->flow = flow_of(protection, &set);
	return 0;
}

void protection_retire(struct protection *protection)
{
	discard(protection, &protection->old);
	protection->old = protection->current;
	protection->current = (struct agreed){ 0 };
}

void protection_settle(struct protection *protection, bool accepted)
{
	if (accepted && protection->temporary.exists) {
		protection_retire(protection);
		protection->current = protection->temporary;
		protection->temporary = (struct agreed){ 0 };
	}
	discard(protection, &protection->temporary);
	protection->flow = protection->current.exists
				   ? flow_of(protection, &protection->current.set)
				   : protection->plain;
}

const struct flow *protection_flow(const struct protection *protection)
{
	return protection && newest(protection)->exists ? &protection->flow : NULL;
}

static void add_offer(const struct protection *protection, struct message *request)
{
	struct suites suites = suites_all();
	struct mechanism offer = protection->offer;
	struct buf list = { 0 };

	for (size_t i = 0; i < suites.count; i++) {
		offer.suite = suites.at[i];
		buf_printf(&list, "%s%s", i ? ", " : "", mechanism_text(&offer).s);
	}
	message_add(request, H_SECURITY_CLIENT, "%s", buf_text(&list));
	buf_free(&list);
}

void protection_decorate(const struct protection *protection, struct message *request,
			 const struct flow *flow)
{
	bool protected = protection_flow(protection) && flow_equal(flow, &protection->flow);
	bool offering = protection && request->method == sip_method_register;

	if (offering)
		add_offer(protection, request);
	if (protected)
		message_add(request, H_SECURITY_VERIFY, "%s",
			    buf_text(&newest(protection)->security_server));
	if (offering || protected) {
		message_add(request, H_REQUIRE, "sec-agree");
		message_add(request, H_PROXY_REQUIRE, "sec-agree");
	}
}

static bool admit_through(const struct protection *protection, const struct agreed *agreed,
			  struct message *request)
{
	const struct sa_set *set = &agreed->set;
	const struct flow *source = &request->source;
	struct flow client = flow_of(protection, set);
	bool at_server_port = source->local.port == set->local.mechanism.port_s &&
			      source->remote.port == set->remote.mechanism.port_c;
	bool at_client_port = source->local.port == client.local.port &&
			      source->remote.port == client.remote.port;

	if (!agreed->exists || !addr_same_ip(&source->remote, &set->remote.ip) ||
	    (!at_server_port && !at_client_port))
		return false;
	/* TS 33.203 7.1: over UDP everything leaves from the client port. */
	if (source->transport == TRANSPORT_UDP) {
		request->reply_to = client;
		request->reply_to.transport = TRANSPORT_UDP;
	}
	request->reach = client;
	return true;
}

bool protection_admit(const struct protection *protection, struct message *request)
{
	return protection && (admit_through(protection, &protection->current, request) ||
			      admit_through(protection, &protection->temporary, request) ||
			      admit_through(protection, &protection->old, request));
}
