/* Reads the polygons of a GeoJSON text (RFC 7946). */
#pragma once

#include "tools/ecscf/psaps/areas.h"

/*
 * Adds each Polygon and MultiPolygon, wherever it is nested. Errors and warnings begin with name
 * and the place in the text.
 */
int geojson_read(struct areas *areas, const void *owner, const char *name, struct str text,
		 struct error *err);
