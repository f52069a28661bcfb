/*
 * The phone's side of the security agreement, for one registration (TS 33.203 7.2, 7.4): its
 * protected ports, its offer, and the associations in the kernel.
 */
#pragma once

#include "pcscf/sip/transaction/stack.h"
#include "tools/lab/common/aka.h"

struct protection;

/* plain is the unprotected flow. Without use_kernel it can make offers, but accept no answer. */
struct protection *protection_new(struct stack *stack, const struct flow *plain, bool use_kernel,
				  struct error *err);
/* Removes its associations, so free the stack first: its connections close through them. */
void protection_free(struct protection *protection);

/* Before each procedure: new SPIs and a new client port, in case the network challenges. */
int protection_renew_offer(struct protection *protection, struct error *err);
/* Sets up temporary associations from a 401. */
int protection_challenged(struct protection *protection, const struct message *response,
			  const struct aka_vector *vector, struct error *err);
/* The procedure is over: temporary associations become the ones in use, or go. */
void protection_settle(struct protection *protection, bool accepted);
/* The registration has ended, so the next one begins unprotected. */
void protection_retire(struct protection *protection);

/* Those below accept NULL, which protects nothing. */

/* The flow of the newest associations, at a fixed place; NULL if there are none. */
const struct flow *protection_flow(const struct protection *protection);
/* Adds the agreement's fields to a request that is about to leave on that flow. */
void protection_decorate(const struct protection *protection, struct message *request,
			 const struct flow *flow);
/* Whether the request came through associations. If so, its responses will go through them. */
bool protection_admit(const struct protection *protection, struct message *request);
