#include "tools/ecscf/psaps/geojson.h"

#include <errno.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "pcscf/base/json.h"
#include "pcscf/base/log.h"
#include "pcscf/base/text.h"

/* How far rounding in a GIS may push a point beyond a pole or the antimeridian. */
static const double SLACK_DEGREES = 1e-6;

struct reader {
	struct areas *areas;
	const void *owner;
	const char *name;
	size_t feature; /* these two count from 1; 0 is none */
	size_t polygon;
	struct error *err;
};

static int locate(const struct reader *reader, int code)
{
	if (reader->polygon)
		error_prefix(reader->err, code, "polygon %zu: ", reader->polygon);
	if (reader->feature)
		error_prefix(reader->err, code, "feature %zu: ", reader->feature);
	return error_prefix(reader->err, code, "%s: ", reader->name);
}

/* Logs what reader->err holds, and goes on. */
static int warn(const struct reader *reader, const char *event)
{
	locate(reader, 0);
	log_warning(event, log_text("cause", reader->err->text));
	return 0;
}

static double snap(double degrees, double limit)
{
	return fabs(fabs(degrees) - limit) < SLACK_DEGREES ? copysign(limit, degrees) : degrees;
}

static int read_point(double point[2], const json_t *json, struct error *err)
{
	const json_t *x = json_array_get(json, 0);
	const json_t *y = json_array_get(json, 1);

	if (!json_is_number(x) || !json_is_number(y))
		return error_set(err, -EINVAL, "expected two numbers, [longitude, latitude]");
	point[0] = snap(json_number_value(x), 180);
	point[1] = snap(json_number_value(y), 90);

	if (position_valid((struct position){ .longitude = point[0], .latitude = point[1] }))
		return 0;
	if (position_valid((struct position){ .longitude = point[1], .latitude = point[0] }))
		return error_set(err, -ERANGE,
				 "%g is no latitude; GeoJSON puts the longitude first", point[1]);
	return error_set(err, -ERANGE,
			 "[%.10g, %.10g] is out of range; export the file in WGS 84 degrees "
			 "(EPSG:4326), with longitudes from -180 to 180",
			 point[0], point[1]);
}

/*
 * An edge from 179 to -179 goes the long way round by RFC 7946 3.1.1, but whoever drew it may have
 * meant the short one. An edge of the whole map, from -180 to 180, is not in doubt.
 */
static int check_edges(const struct ring *ring, struct error *err)
{
	for (size_t i = 1; i < ring->count; i++) {
		double from = ring->points[i - 1][0];
		double to = ring->points[i][0];

		if (fabs(to - from) > 180 && fabs(to - from) < 360)
			return error_set(err, -EINVAL,
					 "the edge from longitude %g to %g spans over 180 degrees; "
					 "cut the polygon in two at the antimeridian, or add a "
					 "point between if it does not cross it",
					 from, to);
	}
	return 0;
}

/* A ring that was left open is closed. */
static int read_ring(struct ring *ring, const json_t *json, struct error *err)
{
	size_t count = json_array_size(json);

	ring->points = calloc(count + 1, sizeof *ring->points);
	if (!ring->points)
		return error_set(err, -ENOMEM, "out of memory");
	for (size_t i = 0; i < count; i++) {
		int rc = read_point(ring->points[i], json_array_get(json, i), err);

		if (rc)
			return error_prefix(err, rc, "point %zu: ", i + 1);
	}
	if (count && (ring->points[0][0] != ring->points[count - 1][0] ||
		      ring->points[0][1] != ring->points[count - 1][1]))
		memcpy(ring->points[count++], ring->points[0], sizeof *ring->points);
	if (count < 4)
		return error_set(err, -EINVAL, "expected a list of at least three corners");
	ring->count = count;
	return check_edges(ring, err);
}

static int read_polygon(struct reader *reader, const json_t *json)
{
	size_t count = json_array_size(json);
	struct ring *rings;
	int rc = 0;

	if (!count)
		return error_set(reader->err, -EINVAL, "\"coordinates\" must be a list of rings");
	rings = calloc(count, sizeof *rings);
	if (!rings)
		return error_set(reader->err, -ENOMEM, "out of memory");

	for (size_t i = 0; i < count && !rc; i++) {
		rc = read_ring(&rings[i], json_array_get(json, i), reader->err);
		if (rc)
			error_prefix(reader->err, rc, "ring %zu: ", i + 1);
	}
	if (!rc)
		rc = areas_add(reader->areas, reader->owner, rings, count, reader->err);

	for (size_t i = 0; i < count; i++)
		free(rings[i].points);
	free(rings);
	return rc > 0 ? warn(reader, "area_mended") : rc;
}

typedef int item_reader(struct reader *reader, const json_t *json);

/* On failure, *counter is left at the item that failed. */
static int read_list(struct reader *reader, const json_t *object, const char *key,
		     item_reader *read, size_t *counter)
{
	const json_t *list = json_object_get(object, key);

	if (!json_is_array(list))
		return error_set(reader->err, -EINVAL, "\"%s\" must be a list", key);
	for (size_t i = 0; i < json_array_size(list); i++) {
		int rc;

		*counter = i + 1;
		rc = read(reader, json_array_get(list, i));
		if (rc)
			return rc;
	}
	*counter = 0;
	return 0;
}

/* Files from before RFC 7946 may name another system, whose numbers can look like degrees. */
static int check_crs(const json_t *object, struct error *err)
{
	/* WGS 84, and ETRS89 and NAD83, which lie within two metres of it. */
	static const char *const accepted[] = { "CRS84", "CRS84h", "4326", "4979", "4258", "4269" };
	const json_t *properties = json_object_get(json_object_get(object, "crs"), "properties");
	const char *name = json_text_at(properties, "name").p;
	const char *code = name;

	if (!name)
		return 0;
	for (const char *c = name; *c; c++)
		if (*c == ':' || *c == '/')
			code = c + 1;
	for (size_t i = 0; i < ARRAY_SIZE(accepted); i++)
		if (str_equal_nocase(str_of(code), accepted[i]))
			return 0;
	return error_set(err, -EINVAL,
			 "the coordinates are in %s; export the file in WGS 84 (EPSG:4326)",
			 text_shown(str_of(name)).s);
}

static bool is_point_or_line(struct str type)
{
	return str_equal_nocase(type, "Point") || str_equal_nocase(type, "MultiPoint") ||
	       str_equal_nocase(type, "LineString") || str_equal_nocase(type, "MultiLineString");
}

/* jansson bounds the depth of the text, and so of this recursion. */
static int read_object(struct reader *reader, const json_t *object)
{
	struct str type = json_text_at(object, "type");
	int rc = check_crs(object, reader->err);

	if (rc)
		return rc;
	if (str_equal_nocase(type, "FeatureCollection"))
		return read_list(reader, object, "features", read_object, &reader->feature);
	if (str_equal_nocase(type, "Feature"))
		return read_object(reader, json_object_get(object, "geometry"));
	if (str_equal_nocase(type, "GeometryCollection"))
		return read_list(reader, object, "geometries", read_object, &reader->polygon);
	if (str_equal_nocase(type, "MultiPolygon"))
		return read_list(reader, object, "coordinates", read_polygon, &reader->polygon);
	if (str_equal_nocase(type, "Polygon"))
		return read_polygon(reader, json_object_get(object, "coordinates"));
	if (json_is_null(object) || is_point_or_line(type)) {
		error_set(reader->err, 0, "%s is not a polygon", type.len ? type.p : "null");
		return warn(reader, "area_ignored");
	}
	return error_set(reader->err, -EINVAL,
			 "expected an object whose \"type\" is FeatureCollection, Feature, Polygon "
			 "or MultiPolygon");
}

int geojson_read(struct areas *areas, const void *owner, const char *name, struct str text,
		 struct error *err)
{
	struct reader reader = { .areas = areas, .owner = owner, .name = name, .err = err };
	size_t before = areas_count(areas);
	json_error_t syntax;
	json_t *json = json_loadb(text.p ? text.p : "", text.len,
				  JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &syntax);
	int rc;

	if (!json)
		return error_set(err, -EINVAL, "%s:%d: not JSON: %s", name, syntax.line,
				 text_shown(str_of(syntax.text)).s);
	rc = read_object(&reader, json);
	json_decref(json);
	if (!rc && areas_count(areas) == before)
		rc = error_set(err, -EINVAL, "it holds no Polygon or MultiPolygon");
	return rc ? locate(&reader, rc) : 0;
}
