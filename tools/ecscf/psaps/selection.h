/* Which PSAPs a request goes to, in which order, and why (TS 24.229 5.11.2 step 6). Pure. */
#pragma once

#include "tools/ecscf/location/pidf.h"
#include "tools/ecscf/psaps/directory.h"

/* What a PSAP was chosen by, the strongest first. */
enum basis {
	BASIS_POSITION,
	BASIS_CIVIC,
	BASIS_NETWORK_CELL, /* network-provided */
	BASIS_NETWORK_LINE,
	BASIS_CELL,
	BASIS_LINE,
	BASIS_SERVICE, /* it serves this service wherever the caller is */
	BASIS_DEFAULT
};

/* A view is empty for what is unknown. */
struct access_place {
	struct str cell;
	struct str line;
};

struct query {
	struct service service;
	struct pidf stated;          /* empty unless Geolocation-Routing permits its use */
	struct access_place network; /* from network-provided access information */
	struct access_place ue;      /* from the UE's own */
};

struct match {
	const struct psap *psap;
	const struct service *service; /* the most specific of the PSAP's that fits */
	double closeness;              /* within a basis: a longer prefix, a smaller polygon */
	enum basis basis;
	bool overruled; /* a stronger basis puts the caller with another PSAP */
	char prefix[PLACE_KEY_MAX + 1];
};

enum {
	/* The most PSAPs to try. A caller would not wait through more. */
	SELECTION_MATCHES = 6,
	SELECTION_DEFAULTS = 4
};

struct selection {
	struct match matches[SELECTION_MATCHES + SELECTION_DEFAULTS];
	size_t count;
};

/*
 * The most specific service comes first, then the strongest basis, then the closest match, then the
 * order of the PSAPs in memory. Overruled matches follow the others, and the defaults come last.
 */
void select_psaps(struct selection *selection, const struct directory *directory,
		  const struct query *query);

/* The log, the database and the metrics use these names. */
const char *basis_name(enum basis basis);
