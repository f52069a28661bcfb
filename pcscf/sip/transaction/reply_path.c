#include "pcscf/sip/transaction/reply_path.h"

#include "pcscf/sip/transaction/delivery.h"
#include "pcscf/sip/transport/connection.h"

void reply_path_follow(struct reply_path *path, struct way *way)
{
	way_hold(way);
	way_release(path->way);
	path->way = way;
	path->moves = way->moves;
}

struct reply_path reply_path_copy(const struct reply_path *path)
{
	way_hold(path->way);
	return *path;
}

void reply_path_clear(struct reply_path *path)
{
	way_release(path->way);
	path->way = NULL;
}

/*
 * Nothing tells us that a datagram was lost. So if the phone has opened a connection since it
 * asked, which may be because its UDP no longer works, it is answered over both.
 */
static void send_datagram(const struct reply_path *path, struct stack *stack, struct str bytes)
{
	const struct known_flow *datagrams = way_datagram_flow(path->way);
	const struct known_flow *latest = &path->way->known[0];
	bool moved = datagrams && datagrams->number > path->moves;

	stack_write(stack, moved ? &datagrams->flow : &path->flow, bytes);
	if (latest != datagrams && latest->number > path->moves &&
	    connections_have_open(stack->transports, &latest->flow))
		stack_write(stack, &latest->flow, bytes);
}

void reply_path_send(const struct reply_path *path, struct stack *stack, struct str bytes)
{
	if (!path->way)
		stack_write(stack, &path->flow, bytes);
	else if (path->flow.transport == TRANSPORT_UDP)
		send_datagram(path, stack, bytes);
	else
		delivery_post(stack, &(struct delivery_order){ .bytes = bytes,
							       .flow = &path->flow,
							       .way = path->way,
							       .wants_stream = true });
}
