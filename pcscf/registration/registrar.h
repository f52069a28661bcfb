/* What the procedures of registration work with. The wiring fills it in, and it outlasts them. */
#pragma once

#include "pcscf/registration/binding.h"
#include "pcscf/request/routes.h"

struct registrar {
	const struct config *config;
	struct proxy *proxy;
	struct storage *storage;
	struct pcrf *pcrf;
	struct ipsec *ipsec; /* NULL without [ipsec] */
	struct routes *routes;
	struct bindings *bindings;

	struct local_registration *local_registrations; /* those under way; NULL at first */
};
