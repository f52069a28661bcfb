/*
 * The way to a binding's phone, which the phone's calls share. A binding at rest has none: it is
 * made from the REGISTER's flow when it is first needed.
 */
#pragma once

#include "pcscf/registration/association.h"

/* NULL for want of memory. */
struct way *binding_way(struct binding *binding, struct stack *stack);
/* A binding that has no way yet takes this one, if it knows the binding's flow. way may be NULL. */
void binding_share_way(struct binding *binding, struct way *way);
/* After each accepted REGISTER: the phone is at the binding's flow now, and keeps that alive. */
void binding_anchor_way(struct binding *binding, struct stack *stack);

/* Lets the request move the way of each binding that its sender has made. */
void association_follow(const struct association *association, struct stack *stack,
			struct server_tx *tx);
