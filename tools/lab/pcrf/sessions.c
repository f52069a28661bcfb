#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "tools/lab/pcrf/server.h"

struct str str_from(struct rx_text text)
{
	return (struct str){ text.p, text.len };
}

struct session *sessions_find(const struct sessions *sessions, struct rx_text id)
{
	for (struct table_link *link = table_first(&sessions->by_id, table_hash(id.p, id.len));
	     link; link = table_next(link)) {
		struct session *session = CONTAINER_OF(link, struct session, link);

		if (session->id.len == id.len && memcmp(session->id.p, id.p, id.len) == 0)
			return session;
	}
	return NULL;
}

static struct rx_text keep(char **next, struct rx_text text)
{
	if (!text.len)
		return (struct rx_text){ 0 };
	*next += text.len;
	return (struct rx_text){ memcpy(*next - text.len, text.p, text.len), text.len };
}

struct session *sessions_open(struct sessions *sessions, size_t peer,
			      const struct rx_message *request)
{
	struct rx_text id = request->session_id;
	struct session *session = calloc(1, sizeof *session + id.len + request->origin_host.len +
						    request->origin_realm.len);
	char *next;

	if (!session ||
	    table_add(&sessions->by_id, &session->link, table_hash(id.p, id.len)) != 0) {
		free(session);
		return NULL;
	}
	next = (char *)(session + 1);
	session->peer = peer;
	session->id = keep(&next, id);
	session->host = keep(&next, request->origin_host);
	session->realm = keep(&next, request->origin_realm);
	DL_APPEND(sessions->all, session);
	return session;
}

void sessions_close(struct sessions *sessions, struct session *session)
{
	table_remove(&sessions->by_id, &session->link);
	DL_DELETE(sessions->all, session);
	free(session);
}

void sessions_free(struct sessions *sessions)
{
	struct session *session, *next;

	DL_FOREACH_SAFE(sessions->all, session, next)
		free(session);
	table_free(&sessions->by_id);
}

bool framed_ipv4(const struct rx_message *message, struct prefix *prefix)
{
	if (message->framed_ip_address.len != 4)
		return false;
	*prefix = (struct prefix){ { .family = AF_INET }, 32 };
	memcpy(prefix->addr.ip, message->framed_ip_address.p, 4);
	return true;
}

/* RFC 3162 2.3: a reserved octet, the length in bits, and at least the octets that it covers. */
bool framed_ipv6(const struct rx_message *message, struct prefix *prefix)
{
	struct rx_text octets = message->framed_ipv6_prefix;

	if (octets.len < 2 || octets.len > 18 || (uint8_t)octets.p[1] > 8 * (octets.len - 2))
		return false;
	*prefix = (struct prefix){ { .family = AF_INET6 }, (uint8_t)octets.p[1] };
	memcpy(prefix->addr.ip, octets.p + 2, octets.len - 2);
	return true;
}
