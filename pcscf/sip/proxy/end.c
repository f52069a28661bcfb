/* One end of a dialog: who it is, and how it is reached. */
#include <errno.h>
#include <stdlib.h>

#include "pcscf/sip/message/syntax.h"
#include "pcscf/sip/proxy/dialog.h"
#include "pcscf/sip/transaction/route_set.h"
#include "pcscf/sip/transport/connection.h"

static int set_text(char **text, struct str value)
{
	char *copy = text_without_nuls(value);

	if (!copy)
		return -ENOMEM;
	free(*text);
	*text = copy;
	return 0;
}

static int set_texts(struct end *end, const char *tag, struct str party, struct str target,
		     struct str routes)
{
	if (set_text(&end->tag, str_of(tag)) || set_text(&end->party, party) ||
	    set_text(&end->target, target) || set_text(&end->routes, routes))
		return -ENOMEM;
	return 0;
}

void end_aim(struct end *end, struct stack *stack)
{
	end->flow = route_next_hop(stack, str_of(end->routes), str_of(end->target), &end->used);
	connections_hold(stack->transports->connections, &end->hold, &end->flow);
}

int end_from_request(struct end *end, struct stack *stack, const struct message *request)
{
	struct buf routes = { 0 };
	int rc;

	if (request->source.side == SIDE_CORE)
		route_set_of_request(&routes, request);
	rc = routes.failed ? -ENOMEM
			   : set_texts(end, request->from_tag, message_value(request, H_FROM),
				       route_target(request), buf_str(&routes));
	buf_free(&routes);
	end->cseq = request->cseq;
	end->used = request->reach;
	end_aim(end, stack);
	return rc;
}

static size_t count_lists_items(struct str list)
{
	size_t count = 0;
	struct str item;

	while (list.len)
		for (struct str line = str_cut(&list, '\n'); str_next_item(&line, ',', &item);)
			count++;
	return count;
}

/* Each response to the first request is taken for better than the last (RFC 3261 13.2.2.4). */
int end_from_response(struct end *end, const struct exchange *exchange,
		      const struct message *response)
{
	size_t sent = count_lists_items(str_of(exchange->record_routes));
	struct str target = route_target(response);
	struct buf routes = { 0 };
	int rc = 0;

	if (!end->tag)
		end->used = exchange->to;
	if (!target.len)
		target = str_of(end->target);
	route_set_of_response(&routes, response, route_count_added(response, sent));
	if (routes.failed) {
		rc = -ENOMEM;
	} else if (!end->tag || !str_equal(target, end->target) ||
		   !str_equal(buf_str(&routes), end->routes)) {
		rc = set_texts(end, response->to_tag, message_value(response, H_TO), target,
			       buf_str(&routes));
		end_aim(end, exchange->proxy->stack);
	}
	buf_free(&routes);
	return rc;
}

int end_copy(struct end *end, struct stack *stack, const struct end *from)
{
	end->cseq = from->cseq;
	end->used = from->used;
	end->flow = from->flow;
	connections_hold(stack->transports->connections, &end->hold, &end->flow);
	return set_texts(end, from->tag, str_of(from->party), str_of(from->target),
			 str_of(from->routes));
}

void end_clear(struct end *end, struct stack *stack)
{
	connections_release(stack->transports->connections, &end->hold);
	free(end->tag);
	free(end->party);
	free(end->target);
	free(end->routes);
}

bool end_refresh_target(struct end *end, struct stack *stack, const struct message *message)
{
	struct str target = route_target(message);

	if (!target.len || str_equal(target, end->target) || set_text(&end->target, target))
		return false;
	end_aim(end, stack);
	return true;
}

bool end_move(struct end *end, struct stack *stack, const struct flow *flow)
{
	if (end->used.side != SIDE_ACCESS || flow_equal(&end->used, flow))
		return false;
	end->used = *flow;
	end_aim(end, stack);
	return true;
}

bool end_is_at(const struct end *end, const struct flow *source)
{
	return source->side == end->used.side &&
	       (addr_same_ip(&source->remote, &end->used.remote) ||
		addr_same_ip(&source->remote, &end->flow.remote));
}
