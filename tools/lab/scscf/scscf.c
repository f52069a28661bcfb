/* pcscf-lab scscf: its command line, its commands on stdin, and which procedure gets a request. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/log.h"
#include "tools/lab/common/console.h"
#include "tools/lab/common/serve.h"
#include "tools/lab/scscf/reg_event.h"
#include "tools/lab/scscf/scscf.h"

#define AT(member) offsetof(struct home_settings, member)

static const struct option_spec options[] = {
	{ "listen", "ADDRESS", "where to listen, on UDP and TCP", option_address, AT(listen),
	  "127.0.0.1:5090", 5090, 0 },
	{ "subscribers", "FILE", "the subscribers, in CSV", option_text, AT(subscribers), NULL, 0,
	  0 },
	{ "check", NULL, "list the subscribers as read, and exit", option_flag, AT(check), NULL, 0,
	  0 },
	{ "domain", "NAME", "the home domain (from each IMSI)", option_word, AT(domain), NULL, 0,
	  0 },
	{ "min-expires", "SECONDS", "answer 423 to a shorter normal registration", option_number,
	  AT(min_expires_s), "1", 1, INT_MAX },
	{ "max-expires", "SECONDS", "the longest normal registration", option_number,
	  AT(max_expires_s), "3600", 1, INT_MAX },
	{ "emergency-expires", "SECONDS", "the longest emergency registration", option_number,
	  AT(emergency_expires_s), "1800", 1, INT_MAX },
	{ "reauthenticate", NULL, "challenge protected refreshes too", option_flag,
	  AT(reauthenticate), NULL, 0, 0 },
	{ "route-private", NULL, "Service-Route for private networks' emergency contacts",
	  option_flag, AT(route_private), NULL, 0, 0 },
	{ "route-same-country", NULL, "Service-Route for emergency contacts in our country",
	  option_flag, AT(route_same_country), NULL, 0, 0 },
	{ "debug-id", NULL, "an empty P-Debug-ID for normal registrations", option_flag,
	  AT(debug_id), NULL, 0, 0 },
	{ "application-server", "URI", "gets a third-party REGISTER for normal registrations",
	  option_hop, AT(application_server), NULL, 0, 0 },
	{ "outbound", "URI", "the next hop for calls to strangers (404)", option_hop, AT(outbound),
	  NULL, 0, 0 },
	{ 0 },
};

static const struct usage usage = {
	.command = "scscf",
	.about = "A registrar and home proxy. The file's columns are imsi, msisdn, impu and impi; "
		 "and\n"
		 "k with opc or op for AKA, password for digest, address for GIBA.\n"
		 "\n"
		 "Commands on stdin:\n"
		 "  list             print the registered contacts, as one line of JSON\n"
		 "  deregister URI   end the normal registrations of that identity\n",
	.options = options,
};

static json_t *binding_json(const struct binding *binding)
{
	return json_pack("{ss ss so* so* so* sI}", "identity", binding->subscriber->identities[0],
			 "kind", binding->mark ? "emergency" : "normal", "contact",
			 console_string(str_of(binding->uri)), "parameters",
			 console_string(buf_str(&binding->params)), "path",
			 console_string(buf_str(&binding->path)), "expires",
			 (json_int_t)binding_seconds_left(binding));
}

static void list_bindings(const struct home *home)
{
	const struct subscriber *subscriber;
	const struct binding *binding;
	json_t *list = json_array();

	LL_FOREACH(subscribers_first(home->subscribers), subscriber)
		DL_FOREACH(subscriber->bindings, binding)
			json_array_append_new(list, binding_json(binding));
	console_json(list);
}

/* 5.4.1.5. An emergency registration is left to expire. */
static void deregister(struct home *home, struct str uri)
{
	struct subscriber *subscriber = subscribers_find(home->subscribers, uri);

	if (!subscriber || !bindings_end_normal(subscriber, "rejected"))
		log_warning("command", log_str("identity", uri),
			    log_text("error", "it has no normal registration"));
}

static void on_command(void *arg, const char *line)
{
	struct str rest = str_trim(str_of(line));
	struct str verb = str_cut(&rest, ' ');

	if (str_equal_nocase(verb, "list"))
		list_bindings(arg);
	else if (str_equal_nocase(verb, "deregister"))
		deregister(arg, str_trim(rest));
	else if (verb.len)
		log_warning("command", log_str("word", verb),
			    log_text("error", "the commands are list and deregister URI"));
}

static void on_request(void *arg, struct server_tx *tx)
{
	struct home *home = arg;
	const struct message *request = server_tx_request(tx);
	struct str uri = str_of(request->uri);

	if (request->method == sip_method_register)
		registrar_on_register(home, tx);
	else if (is_reg_event(request))
		reg_event_on_subscribe(home, tx);
	else if (*request->to_tag)
		server_tx_reply(tx, 481, NULL);
	else if (request->method == sip_method_options &&
		 !subscribers_find(home->subscribers, uri) &&
		 stack_owns_uri(proxy_stack(home->proxy), uri))
		server_tx_reply(tx, 200, NULL);
	else
		router_on_request(home, tx);
}

static int listen_and_serve(struct home *home)
{
	struct listener_config listener = { .address = home->settings.listen, .side = SIDE_CORE };
	struct line_reader commands = { 0 };
	struct error err;

	if (stack_listen(proxy_stack(home->proxy), &listener, &err))
		return command_error(&usage, "%s", err.text);
	line_reader_start(&commands, on_command, home);
	log_info("ready", log_text("role", "scscf"), log_addr("listen", &home->settings.listen));
	loop_run();
	line_reader_stop(&commands);
	return EXIT_SUCCESS;
}

static int run(void *arg)
{
	static const struct proxy_handlers handlers = { .request = on_request,
							.stranger = on_request };
	struct home *home = arg;
	struct subscriber *subscriber;
	struct binding *binding, *next;

	home->proxy = proxy_new(&handlers, home);
	if (!home->proxy)
		return command_error(&usage, "out of memory");

	int status = listen_and_serve(home);

	LL_FOREACH(subscribers_first(home->subscribers), subscriber) {
		reg_event_forget(subscriber);
		DL_FOREACH_SAFE(subscriber->bindings, binding, next)
			binding_free(binding);
	}
	proxy_free(home->proxy);
	return status;
}

static int list_subscribers(void *arg)
{
	const struct home *home = arg;
	const struct subscriber *each;

	LL_FOREACH(subscribers_first(home->subscribers), each) {
		console_line("%s:%s%s%s%s", each->impi, each->secret.k.given ? " aka" : "",
			     each->password ? " digest" : "",
			     each->address.addr.family ? " giba " : "",
			     each->address.addr.family ? addr_text(&each->address.addr).s : "");
		for (size_t i = 0; i < each->identity_count; i++)
			console_line("  %s", each->identities[i]);
	}
	return EXIT_SUCCESS;
}

int lab_scscf_main(int argc, char **argv)
{
	struct home home = { 0 };
	struct home_settings *settings = &home.settings;
	struct error err;
	int status = options_read(&usage, argc, argv, settings);

	if (status != OPTIONS_READ)
		return status;
	if (!settings->subscribers)
		return usage_error(&usage, "give --subscribers, such as conf/ims-subscribers.csv");
	if (settings->min_expires_s > settings->max_expires_s)
		return usage_error(&usage, "--min-expires exceeds --max-expires");
	home.subscribers = subscribers_load(settings->subscribers, settings->domain, &err);
	if (!home.subscribers)
		return command_error(&usage, "%s", err.text);
	status = with_loop(&usage, settings->check ? list_subscribers : run, &home);
	subscribers_free(home.subscribers);
	return status;
}
