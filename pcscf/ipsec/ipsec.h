/*
 * The P-CSCF's side of IMS AKA with IPsec (TS 24.229 5.2.2.2, TS 33.203 7).
 *
 * An agreement is what one authenticated UE shares with us. It stays the same object while
 * re-authentication replaces its associations, and lives for as long as a binding or a call holds
 * it. Every function accepts a NULL ipsec, which stands for a configuration with no [ipsec], and a
 * NULL agreement, which stands for no protection.
 */
#pragma once

#include "pcscf/ipsec/mechanism.h"
#include "pcscf/ipsec/settings.h"
#include "pcscf/sip/transaction/stack.h"

struct ipsec;
struct agreement;

/*
 * agreement_save() and perhaps agreement_flow() have changed: store the binding again, and move the
 * calls that hold the agreement to its flow. If agreement_flow() fails, the associations are lost
 * for good and the binding should end. Called from the loop, never from within a function here.
 */
typedef void agreement_handler(void *arg, struct agreement *agreement);

/*
 * Opens the protected ports beside each of the access listeners (TLS ones are passed over), which
 * must be listening already, and closes them to clear text. The settings are copied.
 */
struct ipsec *ipsec_new(struct stack *stack, const struct ipsec_settings *settings,
			const struct listener_config *access, size_t access_count,
			agreement_handler *changed, void *arg, struct error *err);
/* After a reload: takes over all but the ports. */
void ipsec_configure(struct ipsec *ipsec, const struct ipsec_settings *settings);
/*
 * Once everything is restored: removes from the kernel what an earlier run left and nobody
 * holds.
 */
void ipsec_sweep(struct ipsec *ipsec);
/*
 * Leaves the associations of registered UEs in the kernel, for the next run. Call it after the
 * holders have let go, in the same turn of the loop. It does not use the stack, which may be gone.
 */
void ipsec_free(struct ipsec *ipsec);

/*
 * First thing in stack_handlers.admit: ADMIT or ADMIT_DROP. Points reply_to and reach of a
 * protected request at the right ports.
 */
unsigned ipsec_admit(struct ipsec *ipsec, struct message *request);
/*
 * The established agreement that a message came through, or NULL. Serve a request as a binding's,
 * or as that of a call's UE, only if this is the agreement that the binding or the call holds.
 */
struct agreement *ipsec_agreement_of(const struct ipsec *ipsec, const struct flow *source);
/* Whether the request insists on a security agreement (RFC 3329 2.3.1). */
bool ipsec_is_required(const struct message *request);
/* Removes the agreement's header fields and option tag from a request other than REGISTER. */
void ipsec_strip(struct message *request);

/* One forwarded REGISTER, as a plain value that needs no freeing. Only the first two are public. */
struct ipsec_register {
	const char *reason; /* why it was refused, such as "security-verify-differs" */
	bool integrity_protected;

	bool emergency;
	bool offered;
	struct flow source;
	uint64_t carrier; /* the set that it came through; 0: none */
	struct mechanism offer;
	struct fingerprint offers;
	char private_identity[256];
};

/*
 * Before a REGISTER is forwarded, and before proxy_validate(). Returns 0, having stripped the
 * request and set integrity-protected in its Authorization; or a status (400, 403, 420, 421, 494,
 * 500), with the response to send in *refusal.
 */
unsigned ipsec_register_request(struct ipsec *ipsec, struct ipsec_register *reg,
				struct message *request, bool emergency, struct message **refusal);
/*
 * For each final response but a 2xx, before it is passed on; NULL if the core gave none. Always
 * removes ck and ik. From a 401 it makes temporary associations, and adds Security-Server.
 * Returns 0, or the status to answer with instead.
 */
unsigned ipsec_register_refused(struct ipsec *ipsec, struct ipsec_register *reg,
				struct message *response);
/*
 * For a 2xx; expires_s is the time granted, 0 for a deregistration. *agreement is what the binding
 * must hold from now on in place of any other, or NULL if the REGISTER came unprotected. Returns 0,
 * or the status to answer with instead, in which case no binding may be made or changed.
 */
unsigned ipsec_register_accepted(struct ipsec *ipsec, struct ipsec_register *reg,
				 unsigned expires_s, struct agreement **agreement);

/* Returns its argument. */
struct agreement *agreement_hold(struct agreement *agreement);
/* The associations outlast the last hold by a moment, so that a last response can leave. */
void agreement_release(struct agreement *agreement);

/* Where requests for the UE go now. -ENOTCONN while it has no associations. */
int agreement_flow(const struct agreement *agreement, struct flow *flow);
/* The UE's IP address, with port 0, even when the associations are lost; none for NULL. */
struct addr agreement_address(const struct agreement *agreement);
/* "none", or such as "ipsec hmac-sha-1-96/aes-cbc". */
const char *agreement_protection(const struct agreement *agreement);
/* Whom the core authenticated; "" for NULL. */
const char *agreement_private_identity(const struct agreement *agreement);

/* One line of JSON with no key in it, for free(), which later releases must go on reading. */
char *agreement_save(const struct agreement *agreement);
/*
 * The agreement, held; or NULL if the kernel no longer has its associations, as after a reboot.
 * Texts that were saved from one agreement give one object, so a call can store its own.
 */
struct agreement *agreement_restore(struct ipsec *ipsec, const char *saved);

struct ipsec_counts {
	size_t agreements; /* established */
	size_t temporary_sets;
	uint64_t dropped_requests;
};

struct ipsec_counts ipsec_counts(const struct ipsec *ipsec);
