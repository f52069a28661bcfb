#include "tools/ecscf/location/pidf.h"

#include "tools/ecscf/location/shape.h"

static bool located(const struct pidf *pidf)
{
	return pidf->has_position || pidf->civic.country[0];
}

static void read_civic(struct civic *civic, xmlNode *address)
{
	civic_set(civic, xml_text(xml_find(address, "country")), xml_text(xml_find(address, "A1")),
		  xml_text(xml_find(address, "PC")));
}

/* Takes the first shape and the first address, unless pidf has them already. */
static void read_location_info(struct pidf *pidf, xmlNode *info)
{
	for (xmlNode *child = xmlFirstElementChild(info); child;
	     child = xmlNextElementSibling(child)) {
		/* RFC 4119 wrapped its point in gml:location. */
		xmlNode *shape = xml_is(child, "location") ? xmlFirstElementChild(child) : child;

		if (xml_is(child, "civicAddress") && !pidf->civic.country[0])
			read_civic(&pidf->civic, child);
		else if (shape && !pidf->has_position)
			pidf->has_position = shape_centre(shape, &pidf->position) == 0;
	}
}

static void read_holders(struct pidf *pidf, xmlNode *presence, const char *name)
{
	for (xmlNode *holder = xmlFirstElementChild(presence); holder;
	     holder = xmlNextElementSibling(holder)) {
		if (!xml_is(holder, name))
			continue;
		for (xmlNode *node = xml_next(holder, holder); node; node = xml_next(node, holder))
			if (xml_is(node, "location-info"))
				read_location_info(pidf, node);
	}
}

const char *pidf_read(struct pidf *pidf, struct str document)
{
	/* The elements that can hold a location, in the order of preference of RFC 5491 3. */
	static const char *const holders[] = { "device", "tuple", "person" };
	const char *why;
	xmlDoc *xml = xml_parse(document, &why);

	*pidf = (struct pidf){ 0 };
	if (!xml)
		return why;
	for (size_t i = 0; i < ARRAY_SIZE(holders) && !located(pidf); i++)
		read_holders(pidf, xmlDocGetRootElement(xml), holders[i]);
	xmlFreeDoc(xml);
	return located(pidf) ? NULL : "no_location";
}
