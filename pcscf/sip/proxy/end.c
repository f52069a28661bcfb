/* One end of a dialog: who it is, and how it is reached. */
#include <errno.h>
#include <stdlib.h>

#include "pcscf/sip/message/syntax.h"
#include "pcscf/sip/proxy/dialog.h"
#include "pcscf/sip/transaction/route_set.h"
#include "pcscf/sip/transport/listener.h"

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

void end_set_way(struct end *end, struct way *way)
{
	if (way_hold(way))
		way_pin(way);
	if (end->way)
		way_unpin(end->way);
	way_release(end->way);
	end->way = way;
}

int end_from_request(struct end *end, struct stack *stack, struct server_tx *tx)
{
	const struct message *request = server_tx_request(tx);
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
	end_set_way(end, server_tx_way(tx));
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

/*
 * The first response that has a route set fixes it, and only a 2xx recomputes it (RFC
 * 3261 13.2.2.4).
 */
int end_from_response(struct end *end, const struct exchange *exchange,
		      const struct message *response)
{
	size_t sent = count_lists_items(str_of(exchange->record_routes));
	struct str target = route_target(response);
	struct buf routes = { 0 };
	int rc = 0;

	if (!end->tag) {
		end->used = exchange->to;
		end_set_way(end, exchange->to_way);
	}
	if (!target.len)
		target = str_of(end->target);
	if (response->status < 200 && str_of(end->routes).len)
		buf_add_text(&routes, end->routes);
	else
		route_set_of_response(&routes, response, route_count_added(response, sent));
	if (routes.failed) {
		rc = -ENOMEM;
	} else if (!end->tag || !str_equal(target, end->target) ||
		   !str_equal(buf_str(&routes), end->routes)) {
		rc = set_texts(end, response->to_tag, message_value(response, H_TO), target,
			       buf_str(&routes));
		if (end->way)
			way_note_contact(end->way, str_of(end->target));
		end_aim(end, exchange->proxy->stack);
	}
	buf_free(&routes);
	return rc;
}

int end_copy(struct end *end, struct stack *stack, const struct end *from)
{
	int rc = set_texts(end, from->tag, str_of(from->party), str_of(from->target),
			   str_of(from->routes));

	end->cseq = from->cseq;
	end->used = from->used;
	end_set_way(end, from->way);
	end_aim(end, stack);
	return rc;
}

void end_clear(struct end *end, struct stack *stack)
{
	end_stop_aiming(end, stack);
	end_set_way(end, NULL);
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
	if (end->way)
		way_note_contact(end->way, target);
	end_aim(end, stack);
	return true;
}

/* Clear text does not move a protected way. An end that gains protection gets another way. */
bool end_follow(struct end *end, struct stack *stack, const struct message *request)
{
	const struct flow *flow = &request->reach;
	struct way *way;

	if (!end->way || listener_is_downgrade(stack->transports, way_flow(end->way), flow))
		return false;
	if (flow_equal(way_flow(end->way), flow)) {
		way_follow(end->way, flow);
		return false;
	}
	if (way_follow(end->way, flow))
		return true;
	way = way_of_sender(stack->transports, flow, route_target(request));
	if (way)
		end_set_way(end, way);
	way_release(way);
	return true;
}

bool end_is_at(const struct end *end, const struct flow *source)
{
	return source->side == end->used.side &&
	       (addr_same_ip(&source->remote, &end->used.remote) ||
		addr_same_ip(&source->remote, &end->flow.remote));
}
