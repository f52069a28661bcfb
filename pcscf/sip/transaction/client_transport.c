/* How a client transaction's request travels, and which other way it takes when that fails. */
#include <string.h>
#include <utlist.h>

#include "pcscf/sip/transaction/client_tx_private.h"
#include "pcscf/sip/transport/connection.h"

/* UDP and TCP share a listener, so nothing else in our Via changes. */
static void switch_to(struct client_tx *tx, enum transport transport)
{
	tx->flow.transport = (uint8_t)transport;
	memcpy((char *)tx->request.bytes.p + tx->protocol_at,
	       transport == TRANSPORT_UDP ? "UDP" : "TCP", 3);
}

/* RFC 3261 18.1.1. */
void client_transport_choose(struct client_tx *tx, const struct message *request)
{
	struct str via = message_value(request, H_VIA);
	struct str bytes = tx->request.bytes;
	size_t tcp_above = tx->stack->limits.tcp_above;
	const char *found = tx->error ? NULL : memmem(bytes.p, bytes.len, via.p, via.len);

	if (!found)
		return;
	tx->protocol_at = (unsigned)(found - bytes.p) + (unsigned)strlen("SIP/2.0/");
	tx->prefers_tcp =
		tx->flow.transport == TRANSPORT_UDP && tx->flow.side == SIDE_CORE && tcp_above &&
		bytes.len > tcp_above &&
		!connections_know_no_tcp(tx->stack->transports->connections, &tx->flow.remote);
	if (tx->prefers_tcp)
		switch_to(tx, TRANSPORT_TCP);
}

static int send_on_connection(struct client_tx *tx)
{
	int rc = connection_get(&tx->connection, tx->stack->transports, &tx->flow, tx->tls_name);

	if (rc)
		return rc;
	/* One that has lain open may have been dropped by the peer without our knowing. */
	tx->may_reconnect = !tx->may_reconnect && connection_is_open(tx->connection);
	connection_send(tx->connection, tx->request.bytes);
	return 0;
}

void client_transport_send(struct client_tx *tx)
{
	int rc = tx->flow.transport == TRANSPORT_UDP
			 ? stack_write(tx->stack, &tx->flow, tx->request.bytes)
			 : send_on_connection(tx);

	if (rc) {
		tx->may_reconnect = false;
		client_tx_fail_soon(tx, rc);
	} else if (!tx->prev && tx->state == CLIENT_CALLING) {
		DL_APPEND(tx->stack->exposed, tx);
	}
}

bool client_transport_recover(struct client_tx *tx)
{
	if (tx->may_reconnect)
		return true;
	if (tx->flow.transport != TRANSPORT_TCP || !tx->protocol_at)
		return false;
	/* A UE listens on both transports at one port (RFC 3261 18), and may be open to just one.
	 */
	if (tx->prefers_tcp)
		connections_note_no_tcp(tx->stack->transports->connections, &tx->flow.remote);
	else if (tx->flow.side == SIDE_CORE)
		return false;
	if (tx->flow.listen_port)
		tx->flow.remote.port = tx->flow.listen_port;
	switch_to(tx, TRANSPORT_UDP);
	return true;
}

void client_transport_shelter(struct client_tx *tx)
{
	if (tx->prev)
		DL_DELETE(tx->stack->exposed, tx);
	tx->prev = NULL;
	tx->connection = NULL;
}

void client_txs_unreachable(struct stack *stack, const struct addr *remote, int error)
{
	struct client_tx *tx;
	struct client_tx *next;

	DL_FOREACH_SAFE(stack->exposed, tx, next)
		if (!tx->connection && addr_equal(&tx->flow.remote, remote))
			client_tx_fail_soon(tx, error);
}

void client_txs_disconnected(struct stack *stack, const struct connection *connection, int error)
{
	struct client_tx *tx;
	struct client_tx *next;

	DL_FOREACH_SAFE(stack->exposed, tx, next)
		if (tx->connection == connection)
			client_tx_fail_soon(tx, error);
}
