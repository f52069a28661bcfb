/*
 * A session as text, for the database:
 *
 *	rx NUMBER LAYOUT PEER [HOST REALM]
 *
 * The numbers are decimal. HOST and REALM name the PCRF if PEER is a routing agent.
 */
#include <inttypes.h>
#include <stdio.h>

#include "pcscf/pcrf/session.h"

static uint32_t pack(const struct media_layout *layout)
{
	return (uint32_t)layout->active | (uint32_t)layout->has_rtcp << 8 |
	       (uint32_t)layout->rtcp_first << 16 | (uint32_t)layout->vital << 24;
}

static struct media_layout unpack(uint64_t bits)
{
	return (struct media_layout){ (uint8_t)bits, (uint8_t)(bits >> 8), (uint8_t)(bits >> 16),
				      (uint8_t)(bits >> 24) };
}

struct pcrf_saved pcrf_session_save(const struct pcrf_session *session)
{
	struct pcrf_saved saved = { "" };
	const struct route *route;
	size_t len;

	if (!pcrf_session_is_live(session))
		return saved;
	route = session->route;
	len = (size_t)snprintf(saved.s, sizeof saved.s, "rx %" PRIu64 " %" PRIu32 " %s",
			       session->number, pack(&session->layout), route->link->name);
	if (route->host)
		snprintf(saved.s + len, sizeof saved.s - len, " %s %s", route->host, route->realm);
	return saved;
}

static const struct route *read_route(struct pcrf *pcrf, struct str rest)
{
	struct link *link = link_named(pcrf, str_cut(&rest, ' '));
	struct str host = str_cut(&rest, ' ');

	if (!link)
		return NULL;
	return route_find(pcrf, link, (struct rx_text){ host.p, host.len },
			  (struct rx_text){ rest.p, rest.len });
}

struct pcrf_session *pcrf_session_restore(struct pcrf *pcrf, const char *saved,
					  const struct pcrf_subject *subject,
					  const struct pcrf_handlers *handlers, void *arg)
{
	struct str rest = str_of(saved);
	struct pcrf_session *session;
	const struct route *route;
	uint64_t number, layout;

	if (!str_equal(str_cut(&rest, ' '), "rx") ||
	    str_to_number(str_cut(&rest, ' '), UINT64_MAX - 1, &number) != 0 ||
	    str_to_number(str_cut(&rest, ' '), UINT32_MAX, &layout) != 0)
		return NULL;
	route = read_route(pcrf, rest);
	if (!route || session_numbered(pcrf, number))
		return NULL;
	session = session_new(pcrf, number, subject && subject->ue.family ? subject : NULL);
	if (!session)
		return NULL;

	session->standing = STANDING_OPEN;
	session->route = route;
	session->layout = unpack(layout);
	pcrf_session_set_handlers(session, handlers, arg);
	if (number >= pcrf->next_number) /* the clock was set back */
		pcrf->next_number = number + 1;
	return session;
}
