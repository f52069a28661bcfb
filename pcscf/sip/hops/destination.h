/* Private: what a URI comes to, and the order in which its endpoints are tried. */
#pragma once

#include "pcscf/sip/hops/hops.h"
#include "pcscf/sip/resolver/resolver.h"

struct destination {
	char uri[sizeof((struct hop *)0)->uri]; /* a longer one is cut, and only shown */
	char host[sizeof((struct hop *)0)->host];
	bool named;
	struct server_name name; /* if it is named */
	struct endpoint literal; /* if it is not */
};

/* -EINVAL, or -EPROTONOSUPPORT. */
int destination_init(struct destination *destination, const char *uri);
/* The location of one that is not named. */
struct location destination_literal(struct destination *destination);
/* Describes it with that endpoint, which may be NULL. Returns hop->resolved. */
bool destination_hop(const struct destination *destination, struct stack *stack,
		     const struct endpoint *endpoint, struct hop *hop);
/* Tells TLS whom to expect there, for senders that know only an address, such as restored calls. */
void destination_expect(const struct destination *destination, struct stack *stack,
			const struct location *location);

/* One request's view of one destination. */
struct choice {
	const struct destination *destination;
	const struct location *location;
	struct hops_cursor *cursor;
	int64_t forgiven_ms; /* a failure up to this time does not count */
};

/* The best endpoint that the cursor has not seen; or NULL. */
const struct endpoint *choice_best(const struct choice *choice);
/* How many of the endpoints the cursor has seen. */
size_t choice_tries(const struct choice *choice);
/* Shows the endpoint to the cursor, and describes it. False if no listener can reach it. */
bool choice_take(const struct choice *choice, struct stack *stack, const struct endpoint *endpoint,
		 struct hop *hop);
/* Takes the best that a listener can reach. */
bool choice_next(const struct choice *choice, struct stack *stack, struct hop *hop);

/* Notes the health of the endpoint at the end of the flow. True if that is news. */
bool location_report(const struct location *location, const struct flow *flow, bool alive);
