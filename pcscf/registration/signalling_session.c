#include "pcscf/registration/signalling_session.h"

/*
 * The session describes no media, not even the signalling flow of TS 29.214 4.4.5. The abort comes
 * without it, and Open5GS refuses that flow unless the default bearer has QCI 5 and ARP 1.
 */
void signalling_session_ensure(const struct registrar *registrar, struct binding *binding)
{
	const struct binding_values *values = &binding->values;
	struct pcrf_subject subject = { .ue = values->flow.remote,
					.service = values->kind == USER_EMERGENCY ? "sos" : NULL,
					.claimed = values->aor };

	if (!registrar->config->signalling_session || !pcrf_peer_count(registrar->pcrf)) {
		binding_set_session(binding, NULL);
		return;
	}
	if (pcrf_session_is_unbroken(binding->session))
		return;
	binding_set_session(binding, pcrf_session_new(registrar->pcrf, &subject, NULL, NULL));
	if (binding->session)
		pcrf_query(binding->session, PCRF_WANT_VERDICT);
}
