#include "tools/ecscf/psaps/selection.h"

#include <string.h>

/* The best matches so far, in order, with each PSAP at most once. */
struct ranking {
	struct match *matches;
	size_t count;
	size_t max;
};

struct search {
	const struct query *query;
	struct ranking *ranking;
	enum basis basis; /* the one being searched now */
	struct str key;
	unsigned decisive; /* a bit for each basis that has found a PSAP */
};

const char *basis_name(enum basis basis)
{
	static const char *const names[] = {
		[BASIS_POSITION] = "position",
		[BASIS_CIVIC] = "civic",
		[BASIS_NETWORK_CELL] = "network_cell",
		[BASIS_NETWORK_LINE] = "network_line",
		[BASIS_CELL] = "cell",
		[BASIS_LINE] = "line",
		[BASIS_SERVICE] = "service",
		[BASIS_DEFAULT] = "default",
	};

	return names[basis];
}

static bool outranks(const struct match *a, const struct match *b)
{
	size_t a_service = strlen(a->service->name);
	size_t b_service = strlen(b->service->name);

	if (a->overruled != b->overruled)
		return b->overruled;
	if (a_service != b_service)
		return a_service > b_service;
	if (a->basis != b->basis)
		return a->basis < b->basis;
	if (a->closeness != b->closeness)
		return a->closeness > b->closeness;
	return a->psap < b->psap;
}

/* One PSAP may have a section for each of its services, and is still worth only one try. */
static bool same_psap(const struct psap *a, const struct psap *b)
{
	return a->ibcf == b->ibcf && strcmp(a->uri, b->uri) == 0;
}

static size_t place_of(const struct match *matches, size_t count, const struct psap *psap)
{
	size_t at = 0;

	while (at < count && !same_psap(matches[at].psap, psap))
		at++;
	return at;
}

static void rank(struct ranking *ranking, const struct match *match)
{
	/* The match competes with the same PSAP's earlier one, or with the last of a full list. */
	size_t at = place_of(ranking->matches, ranking->count, match->psap);

	if (at == ranking->max)
		at--;
	if (at == ranking->count)
		ranking->count++;
	else if (!outranks(match, &ranking->matches[at]))
		return;

	for (; at && outranks(match, &ranking->matches[at - 1]); at--)
		ranking->matches[at] = ranking->matches[at - 1];
	ranking->matches[at] = *match;
}

static const struct service *fitting_service(const struct psap *psap, const struct service *wanted)
{
	const struct service *best = NULL;

	for (size_t i = 0; i < psap->services.count; i++) {
		const struct service *service = &psap->services.items[i];

		if (service_covers(service, wanted) && (!best || service_covers(best, service)))
			best = service;
	}
	return best;
}

/* A bit for each basis that can find this PSAP. */
static unsigned bases_of(const struct psap *psap)
{
	unsigned bases = 0;

	if (psap->area_files.count)
		bases |= 1U << BASIS_POSITION;
	if (psap->civic.count)
		bases |= 1U << BASIS_CIVIC;
	if (psap->cells.count || psap->cell_files.count)
		bases |= 1U << BASIS_NETWORK_CELL;
	if (psap->lines.count)
		bases |= 1U << BASIS_NETWORK_LINE;
	return bases;
}

/*
 * Whether stronger evidence puts the caller with another PSAP. A cell can reach across a district's
 * border. So if the position lies in some PSAP's area, a PSAP whose area does not hold it is the
 * wrong one, however well its cells and its service fit.
 */
static bool overruled(const struct search *search, const struct psap *psap)
{
	unsigned stronger = (1U << search->basis) - 1;

	return search->basis < BASIS_SERVICE && (search->decisive & stronger & bases_of(psap));
}

static void consider(struct search *search, const struct psap *psap, double closeness,
		     struct str prefix)
{
	struct match match = { .psap = psap,
			       .basis = search->basis,
			       .service = fitting_service(psap, &search->query->service),
			       .closeness = closeness,
			       .overruled = overruled(search, psap) };

	if (!match.service)
		return;
	str_copy(match.prefix, sizeof match.prefix, prefix);
	search->decisive |= 1U << search->basis;
	rank(search->ranking, &match);
}

static void found_area(void *search, const void *psap, double size)
{
	consider(search, psap, -size, str_of(""));
}

static void found_prefix(void *arg, const struct psap *psap, size_t len)
{
	struct search *search = arg;

	consider(search, psap, (double)len, (struct str){ search->key.p, len });
}

/* A match on the postal code outranks one on the region, however long the region's name is. */
static void found_civic(void *arg, const struct psap *psap, size_t len)
{
	struct search *search = arg;
	struct str prefix = { search->key.p, len };
	struct str postcode = prefix;
	struct str region;

	str_cut(&postcode, '/');
	region = str_cut(&postcode, '/');
	consider(search, psap, (double)(2 * postcode.len + (region.len > 0)), prefix);
}

static void found_anywhere(void *arg, const struct psap *psap, UNUSED size_t len)
{
	struct search *search = arg;

	if (psap->is_default == (search->basis == BASIS_DEFAULT))
		consider(search, psap, 0, str_of(""));
}

static void search_civic(struct search *search, const struct directory *directory,
			 struct civic civic)
{
	struct civic_key key = civic_key(&civic);

	search->basis = BASIS_CIVIC;
	search->key = str_of(key.s);
	directory_find(directory, PLACE_CIVIC, search->key, found_civic, search);
}

static void search_stated(struct search *search, const struct directory *directory)
{
	const struct pidf *stated = &search->query->stated;
	struct civic any_region = stated->civic;

	search->basis = BASIS_POSITION;
	if (stated->has_position)
		areas_find(directory_areas(directory), stated->position, found_area, search);

	any_region.region[0] = '\0';
	search_civic(search, directory, stated->civic);
	search_civic(search, directory, any_region);
}

static void search_access(struct search *search, const struct directory *directory,
			  enum basis basis, enum place_kind kind, struct str key)
{
	search->basis = basis;
	search->key = key;
	directory_find(directory, kind, key, found_prefix, search);
}

static void search_anywhere(struct search *search, const struct directory *directory,
			    enum basis basis)
{
	search->basis = basis;
	directory_find(directory, PLACE_ANY, str_of(""), found_anywhere, search);
}

void select_psaps(struct selection *selection, const struct directory *directory,
		  const struct query *query)
{
	struct match last_resorts[SELECTION_DEFAULTS];
	struct ranking matches = { selection->matches, 0, SELECTION_MATCHES };
	struct ranking defaults = { last_resorts, 0, SELECTION_DEFAULTS };
	struct search search = { .query = query, .ranking = &matches };

	search_stated(&search, directory);
	search_access(&search, directory, BASIS_NETWORK_CELL, PLACE_CELL, query->network.cell);
	search_access(&search, directory, BASIS_NETWORK_LINE, PLACE_LINE, query->network.line);
	search_access(&search, directory, BASIS_CELL, PLACE_CELL, query->ue.cell);
	search_access(&search, directory, BASIS_LINE, PLACE_LINE, query->ue.line);
	search_anywhere(&search, directory, BASIS_SERVICE);
	search.ranking = &defaults;
	search_anywhere(&search, directory, BASIS_DEFAULT);

	selection->count = matches.count;
	for (size_t i = 0; i < defaults.count; i++)
		if (place_of(matches.matches, matches.count, last_resorts[i].psap) == matches.count)
			selection->matches[selection->count++] = last_resorts[i];
}
