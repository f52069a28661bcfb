#include "tools/ecscf/headers/whereabouts.h"

#include <string.h>

#include "pcscf/ims/access_info.h"
#include "pcscf/sip/message/body.h"
#include "pcscf/sip/message/name_addr.h"

enum {
	MAX_PARTS = 16,
	MAX_DOCUMENTS = 4 /* bounds the XML that one request can have us parse */
};

/* RFC 6442 4.2: only yes permits it; a request that says both yes and no does not. */
static bool routing_permitted(const struct message *request)
{
	struct items items = message_items(request, H_GEOLOCATION_ROUTING);
	bool permitted = false;
	struct str item;

	while (items_next(&items, &item)) {
		if (!str_equal_nocase(str_trim(str_cut(&item, ';')), "yes"))
			return false;
		permitted = true;
	}
	return permitted;
}

/* RFC 2392: a cid URL is the Content-ID, escaped. */
static bool names_part(struct str item, const struct body_part *part)
{
	struct name_addr value;
	char id[256];

	if (name_addr_parse(&value, item) || !str_starts_nocase(value.uri, "cid:") ||
	    !str_copy(id, sizeof id, str_skip(value.uri, strlen("cid:"))))
		return false;
	return str_equal(part->id, url_unescape(id, id));
}

/* The location objects: first those that Geolocation names, in its order, then the others. */
static size_t list_documents(const struct message *request, struct str documents[MAX_DOCUMENTS])
{
	struct body_part parts[MAX_PARTS];
	size_t part_count = body_parts(request, parts, MAX_PARTS);
	struct items items = message_items(request, H_GEOLOCATION);
	size_t count = 0;
	bool named;

	do {
		struct str item;

		named = items_next(&items, &item);
		for (size_t i = 0; i < part_count && count < MAX_DOCUMENTS; i++) {
			if (!str_equal_nocase(parts[i].type, PIDF_TYPE) ||
			    (named && !names_part(item, &parts[i])))
				continue;
			documents[count++] = parts[i].content;
			parts[i].type = str_of(NULL);
		}
	} while (named);
	return count;
}

static const char *read_stated(struct pidf *stated, const struct message *request)
{
	struct str documents[MAX_DOCUMENTS];
	size_t count = list_documents(request, documents);
	const char *why = NULL;

	if (!count)
		return message_has(request, H_GEOLOCATION) ? "by_reference" : "absent";
	if (!routing_permitted(request))
		return "not_permitted";
	for (size_t i = 0; i < count; i++) {
		why = pidf_read(stated, documents[i]);
		if (!why)
			return "used";
	}
	return why;
}

static bool is_fixed(enum access_kind kind)
{
	return kind == ACCESS_DSL || kind == ACCESS_ETHERNET || kind == ACCESS_FIBRE ||
	       kind == ACCESS_DOCSIS || kind == ACCESS_GSTN;
}

static bool next_access(struct items *items, struct access_info *info)
{
	struct str item;

	while (items_next(items, &item))
		if (access_info_next(&item, info))
			return true;
	return false;
}

/* The first cell and the first line of each source count. */
static void read_access(struct query *query, const struct message *request)
{
	struct items items = message_items(request, H_P_ACCESS_NETWORK_INFO);
	struct access_info info;

	while (next_access(&items, &info)) {
		struct access_place *place = info.network_provided ? &query->network : &query->ue;

		if (info.cell[0] && !place->cell.len)
			place->cell = info.location;
		else if ((is_fixed(info.kind) || info.kind == ACCESS_WLAN) && !place->line.len)
			place->line = info.location;
	}
}

const char *whereabouts_read(struct query *query, const struct message *request)
{
	read_access(query, request);
	return read_stated(&query->stated, request);
}

bool whereabouts_fixed(const struct message *request)
{
	struct items items = message_items(request, H_P_ACCESS_NETWORK_INFO);
	struct access_info info;
	bool fixed = false;

	while (next_access(&items, &info)) {
		if (info.network_provided)
			return is_fixed(info.kind);
		fixed |= is_fixed(info.kind);
	}
	return fixed;
}
