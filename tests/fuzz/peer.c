#include "tests/fuzz/peer.h"

#include <string.h>

#include "pcscf/sip/message/message_private.h"
#include "tests/fuzz/fuzz.h"

void peer_open(struct peer *peer, const char *address, const char *proxy)
{
	struct sockaddr_storage local;
	socklen_t len;

	REQUIRE(addr_parse(&peer->address, str_of(address), 0) == 0);
	REQUIRE(addr_parse(&peer->proxy, str_of(proxy), 0) == 0);
	len = addr_to_socket(&peer->address, &local);
	peer->fd = socket(peer->address.family, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	REQUIRE(bind(peer->fd, (struct sockaddr *)&local, len) == 0);
}

void peer_reset(struct peer *peer)
{
	message_free(peer->request);
	message_free(peer->dialog);
	peer->request = NULL;
	peer->dialog = NULL;
	buf_free(&peer->path);
	peer->cseq = 0;
}

static void keep(struct message **place, const struct message *message)
{
	message_free(*place);
	*place = message_copy(message);
}

static void remember(struct peer *peer, const struct message *message)
{
	if (!message->status && message->method != sip_method_ack)
		keep(&peer->request, message);
	if (message_has(message, H_RECORD_ROUTE) || message->method == sip_method_subscribe)
		keep(&peer->dialog, message);
	if (message_has(message, H_PATH)) {
		buf_clear(&peer->path);
		buf_add_str(&peer->path, message_value(message, H_PATH));
	}
}

struct message *peer_receive(struct peer *peer)
{
	static char datagram[65536];
	struct sockaddr_storage from = { 0 };
	ssize_t len;

	while ((len = recvfrom(peer->fd, datagram, sizeof datagram, 0, (struct sockaddr *)&from,
			       &(socklen_t){ sizeof from })) > 0) {
		struct message *message;
		struct defect defect;

		if (datagram[0] == '\r' || datagram[0] == '\1') /* the answer to a keep-alive */
			continue;
		message = message_read((struct str){ datagram, (size_t)len }, SIZE_MAX, &defect);
		/* A refusal repeats the fields that were wrong. */
		REQUIRE(message && (!defect.status || message->status >= 400));
		message->source.remote = addr_from_socket((struct sockaddr *)&from);
		if (!defect.status)
			remember(peer, message);
		return message;
	}
	return NULL;
}

static void transmit(const struct peer *peer, struct buf *text, struct str rest)
{
	struct sockaddr_storage to;
	socklen_t len = addr_to_socket(&peer->proxy, &to);

	buf_add_str(text, rest);
	sendto(peer->fd, buf_text(text), text->len, 0, (struct sockaddr *)&to, len);
	buf_free(text);
}

void peer_send(struct peer *peer, struct str bytes)
{
	const char *mark = bytes.len ? memmem(bytes.p, bytes.len, "$path", strlen("$path")) : NULL;
	struct buf text = { 0 };

	if (mark) {
		buf_add(&text, bytes.p, (size_t)(mark - bytes.p));
		buf_add_str(&text, buf_str(&peer->path));
		bytes = str_skip(bytes, (size_t)(mark - bytes.p) + strlen("$path"));
	}
	transmit(peer, &text, bytes);
}

static void copy_as(struct buf *text, enum header name, const struct message *from,
		    enum header header)
{
	const char *tag = header == H_TO && !from->to_tag[0] ? ";tag=peer" : "";

	for (size_t i = 0; i < from->field_count; i++)
		if (from->fields[i].header == header)
			buf_printf(text, "%s: %.*s%s\r\n", header_name(name),
				   STR_ARG(from->fields[i].value), tag);
}

void peer_respond(struct peer *peer, struct str status, struct str rest)
{
	static const enum header echoed[] = { H_VIA, H_RECORD_ROUTE, H_PATH, H_FROM,
					      H_TO,  H_CALL_ID,      H_CSEQ };
	struct buf text = { 0 };

	if (!peer->request)
		return;
	buf_printf(&text, "SIP/2.0 %.*s Phrase\r\n", STR_ARG(status));
	for (size_t i = 0; i < ARRAY_SIZE(echoed); i++)
		copy_as(&text, echoed[i], peer->request, echoed[i]);
	transmit(peer, &text, rest);
}

void peer_continue(struct peer *peer, struct str method, struct str rest)
{
	const struct message *dialog = peer->dialog;
	struct buf text = { 0 };

	if (!dialog)
		return;
	peer->cseq++;
	buf_printf(&text, "%.*s sip:far@192.0.2.1 SIP/2.0\r\n", STR_ARG(method));
	buf_printf(&text, "Via: SIP/2.0/UDP %s;branch=z9hG4bKpeer%u\r\n",
		   addr_text(&peer->address).s, peer->cseq);
	buf_printf(&text, "CSeq: %u %.*s\r\n",
		   str_equal(method, "ACK") ? dialog->cseq : peer->cseq + 1, STR_ARG(method));
	copy_as(&text, H_ROUTE, dialog, H_RECORD_ROUTE);
	copy_as(&text, H_FROM, dialog, dialog->status ? H_FROM : H_TO);
	copy_as(&text, H_TO, dialog, dialog->status ? H_TO : H_FROM);
	copy_as(&text, H_CALL_ID, dialog, H_CALL_ID);
	transmit(peer, &text, rest);
}
