/* What the S-CSCF's procedures share. */
#pragma once

#include "pcscf/sip/proxy/proxy.h"
#include "tools/lab/scscf/subscribers.h"

/* The user part of our Service-Route, by which originating requests are told from the others. */
#define ORIGINATING_USER "orig"

struct home_settings {
	struct addr listen;
	const char *subscribers;
	const char *domain;
	unsigned min_expires_s;
	unsigned max_expires_s;
	unsigned emergency_expires_s;
	bool reauthenticate;
	bool route_private;
	bool route_same_country;
	bool debug_id;
	const char *application_server;
	const char *outbound;
	bool check;
};

struct home {
	struct home_settings settings;
	struct subscribers *subscribers;
	struct proxy *proxy;
};

/* registrar.c */
void registrar_on_register(struct home *home, struct server_tx *tx);
/* router.c: any other request outside a dialog. */
void router_on_request(struct home *home, struct server_tx *tx);

/* home.c: logs the reason, and gives it in a Warning. */
void home_refuse(struct server_tx *tx, unsigned status, const char *reason);
/* The subscriber whose identity a P-Asserted-Identity holds, or NULL. */
struct subscriber *home_asserted(const struct home *home, const struct message *request);
