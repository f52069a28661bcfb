/* The parts of a running P-CSCF, which its procedures share. */
#pragma once

#include "pcscf/config.h"

struct pcscf {
	const struct config *config; /* replaced by a reload: keep no pointer into it */

	struct proxy *proxy;
	struct storage *storage;
	struct pcrf *pcrf;
	struct ipsec *ipsec; /* NULL without [ipsec] */

	struct hops *ecscfs;
	struct hops *icscfs;
	struct routes *routes;

	struct admission *admission;
	struct bindings *bindings;
	struct calls *calls;
	struct local_registration *local_registrations; /* those under way */
	struct monitor *monitor;
};

/* Listens, connects, and restores what the database holds. */
struct pcscf *pcscf_new(const struct config *config, struct error *err);
/* On failure the old configuration stays in force. */
int pcscf_reload(struct pcscf *pcscf, const struct config *config, struct error *err);
/* Leaves bindings and established calls, with their sessions, to the next run. */
void pcscf_free(struct pcscf *pcscf);
