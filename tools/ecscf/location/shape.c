#include "tools/ecscf/location/shape.h"

#include <errno.h>
#include <math.h>
#include <string.h>

static const double EARTH_RADIUS_M = 6371008.8;
static const double RADIANS = M_PI / 180;

/* What follows the last colon or slash: the code in urn:ogc:def:crs:EPSG::4326. */
static struct str epsg_code(struct str urn)
{
	size_t start = urn.len;

	while (start && !strchr(":/#", urn.p[start - 1]))
		start--;
	return str_skip(urn, start);
}

/* How many numbers make one position: 2 or 3, or 0 in a system that RFC 5491 5 does not allow. */
static unsigned dimensions(const xmlNode *shape)
{
	struct str code = epsg_code(xml_attribute(shape, "srsName"));

	if (str_equal(code, "4979") || (!code.len && xml_is(shape, "Prism")))
		return 3;
	return !code.len || str_equal(code, "4326") ? 2 : 0;
}

static struct str next_word(struct str *rest)
{
	struct str word = str_trim(*rest);
	size_t len = 0;

	while (len < word.len && !strchr(" \t\r\n", word.p[len]))
		len++;
	*rest = str_trim(str_skip(word, len));
	return (struct str){ word.p, len };
}

static int next_position(struct str *rest, struct position *position)
{
	if (decimal_parse(next_word(rest), &position->latitude) ||
	    decimal_parse(next_word(rest), &position->longitude))
		return -EINVAL;
	return position_valid(*position) ? 0 : -EINVAL;
}

/* "37:46:30N" or a decimal number, as RFC 4119's gml:coordinates had them. */
static int old_degrees(struct str text, const char *hemispheres, double *degrees)
{
	const char *side = text.len ? strchr(hemispheres, text.p[text.len - 1]) : NULL;
	double unit = side == hemispheres ? 1 : -1;

	if (!side)
		return decimal_parse(text, degrees);
	text.len--;
	*degrees = 0;
	do {
		double part;

		if (decimal_parse(str_cut(&text, ':'), &part))
			return -EINVAL;
		*degrees += part * unit;
		unit /= 60;
	} while (text.len);
	return 0;
}

static int old_point(struct str text, struct position *centre)
{
	if (old_degrees(next_word(&text), "NS", &centre->latitude) ||
	    old_degrees(next_word(&text), "EW", &centre->longitude))
		return -EINVAL;
	return position_valid(*centre) ? 0 : -EINVAL;
}

static int stated_centre(xmlNode *shape, struct position *centre)
{
	struct str text = xml_text(xml_find(shape, "pos"));

	if (!text.len)
		return old_point(xml_text(xml_find(shape, "coordinates")), centre);
	return next_position(&text, centre);
}

/*
 * The running sums from which the shoelace formula gives a polygon's centroid. Coordinates are in
 * degrees from the first corner.
 */
struct outline {
	struct position origin;
	double x, y; /* the latest corner */
	double twice_area, moment_x, moment_y;
	size_t corners;
};

static void add_corner(struct outline *outline, struct position corner)
{
	double x, y, cross;

	if (!outline->corners++)
		outline->origin = corner;
	x = remainder(corner.longitude - outline->origin.longitude, 360);
	y = corner.latitude - outline->origin.latitude;
	cross = outline->x * y - x * outline->y;

	outline->twice_area += cross;
	outline->moment_x += (outline->x + x) * cross;
	outline->moment_y += (outline->y + y) * cross;
	outline->x = x;
	outline->y = y;
}

/* From a posList, or from a pos, which is a list of one. */
static int add_corners(struct outline *outline, xmlNode *list, unsigned dimension_count)
{
	struct str rest = xml_text(list);

	while (rest.len) {
		struct position corner;

		if (next_position(&rest, &corner))
			return -EINVAL;
		if (dimension_count == 3 || xml_is(list, "pos"))
			next_word(&rest); /* the height */
		add_corner(outline, corner);
	}
	return 0;
}

/* A Polygon, or the base of a Prism. */
static int polygon_centre(xmlNode *shape, struct position *centre)
{
	xmlNode *ring = xml_find(xml_find(shape, "exterior"), "LinearRing");
	struct outline outline = { 0 };

	for (xmlNode *list = xmlFirstElementChild(ring); list; list = xmlNextElementSibling(list))
		if (add_corners(&outline, list, dimensions(shape)))
			return -EINVAL;
	if (outline.twice_area == 0)
		return -EINVAL;

	centre->latitude = outline.origin.latitude + outline.moment_y / (3 * outline.twice_area);
	centre->longitude = remainder(
		outline.origin.longitude + outline.moment_x / (3 * outline.twice_area), 360);
	return position_valid(*centre) ? 0 : -EINVAL;
}

static int read_measure(xmlNode *shape, const char *name, double *value)
{
	return decimal_parse(xml_text(xml_find(shape, name)), value);
}

/* In radians. EPSG 9101 is the radian; 9102, the degree, is the usual unit. */
static int read_angle(xmlNode *shape, const char *name, double *angle)
{
	int rc = read_measure(shape, name, angle);

	if (!rc && !str_equal(epsg_code(xml_attribute(xml_find(shape, name), "uom")), "9101"))
		*angle *= RADIANS;
	return rc;
}

static struct position travel(struct position from, double bearing, double metres)
{
	double arc = metres / EARTH_RADIUS_M;
	double start = from.latitude * RADIANS;
	double end = asin(sin(start) * cos(arc) + cos(start) * sin(arc) * cos(bearing));
	double east = atan2(sin(bearing) * sin(arc) * cos(start), cos(arc) - sin(start) * sin(end));

	return (struct position){ end / RADIANS, remainder(from.longitude + east / RADIANS, 360) };
}

/*
 * An arc band's pos is the mast, which may be kilometres from the caller. So we take the centroid
 * of the band itself.
 */
static int arc_band_centre(xmlNode *shape, struct position *centre)
{
	double inner, outer, start, opening, metres;

	if (stated_centre(shape, centre) || read_measure(shape, "innerRadius", &inner) ||
	    read_measure(shape, "outerRadius", &outer) || read_angle(shape, "startAngle", &start) ||
	    read_angle(shape, "openingAngle", &opening))
		return -EINVAL;
	if (inner < 0 || outer < inner || outer == 0 || opening <= 0)
		return -EINVAL;

	metres = 2 * (outer * outer + outer * inner + inner * inner) / (3 * (outer + inner)) *
		 sin(opening / 2) / (opening / 2);
	*centre = travel(*centre, start + opening / 2, metres);
	return position_valid(*centre) ? 0 : -EINVAL;
}

int shape_centre(xmlNode *shape, struct position *centre)
{
	static const struct {
		const char *name;
		int (*centre)(xmlNode *shape, struct position *centre);
	} shapes[] = {
		{ "Point", stated_centre },     { "Circle", stated_centre },
		{ "Ellipse", stated_centre },   { "Sphere", stated_centre },
		{ "Ellipsoid", stated_centre }, { "Polygon", polygon_centre },
		{ "Prism", polygon_centre },    { "ArcBand", arc_band_centre },
	};

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		if (xml_is(shape, shapes[i].name))
			return dimensions(shape) ? shapes[i].centre(shape, centre) : -EINVAL;
	return -ENOENT;
}
