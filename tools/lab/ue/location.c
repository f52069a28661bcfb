#include "tools/lab/ue/location.h"

#include <string.h>
#include <time.h>

#include "pcscf/base/random.h"

#define WGS84 "srsName=\"urn:ogc:def:crs:EPSG::4326\""

/* TS 24.229 7.2A.4.3: each access has its own length of cell identity. */
static const char *access_of(const struct whereabouts *whereabouts)
{
	size_t len = strlen(whereabouts->cell);

	if (whereabouts->access)
		return whereabouts->access;
	if (len < 16)
		return "3GPP-GERAN";
	return len < 20 ? "3GPP-E-UTRAN-FDD" : "3GPP-NR-FDD";
}

static const char *parameter_of(const char *access)
{
	static const struct {
		const char *access;
		const char *parameter;
	} kinds[] = {
		{ "3GPP-GERAN", "cgi-3gpp" },     { "3GPP2", "ci-3gpp2" },
		{ "3GPP", "utran-cell-id-3gpp" }, { "IEEE-802.11", "i-wlan-node-id" },
		{ "IEEE-802.3", "eth-location" }, { "GPON", "fiber-location" },
		{ "XGPON", "fiber-location" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (str_starts_nocase(str_of(access), kinds[i].access))
			return kinds[i].parameter;
	return "dsl-location";
}

void location_add_access(struct message *message, const struct whereabouts *whereabouts)
{
	if (whereabouts->cell)
		message_set(message, H_P_ACCESS_NETWORK_INFO, "%s;%s=%s", access_of(whereabouts),
			    parameter_of(access_of(whereabouts)), whereabouts->cell);
	else if (whereabouts->access)
		message_set(message, H_P_ACCESS_NETWORK_INFO, "%s", whereabouts->access);
}

/* RFC 5491 5.2.1 and 5.2.3. */
static void write_shape(struct buf *out, const struct whereabouts *whereabouts)
{
	bool circle = whereabouts->radius_m > 0;

	buf_printf(out, "<%s " WGS84 "><gml:pos>%.6f %.6f</gml:pos>",
		   circle ? "gs:Circle" : "gml:Point", whereabouts->position.latitude,
		   whereabouts->position.longitude);
	if (circle)
		buf_printf(out, "<gs:radius uom=\"urn:ogc:def:uom:EPSG::9001\">%.1f</gs:radius>",
			   whereabouts->radius_m);
	buf_add_text(out, circle ? "</gs:Circle>" : "</gml:Point>");
}

static void write_pidf(struct buf *out, const struct whereabouts *whereabouts)
{
	time_t now = time(NULL);
	char stamp[sizeof "1970-01-01T00:00:00Z"];
	struct tm utc;

	strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &utc));
	buf_add_text(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"
			  "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\""
			  " xmlns:gp=\"urn:ietf:params:xml:ns:pidf:geopriv10\""
			  " xmlns:gml=\"http://www.opengis.net/gml\""
			  " xmlns:gs=\"http://www.opengis.net/pidflo/1.0\""
			  " entity=\"pres:anonymous@anonymous.invalid\">\r\n"
			  "<tuple id=\"ue\"><status><gp:geopriv>\r\n<gp:location-info>");
	write_shape(out, whereabouts);
	buf_printf(out,
		   "</gp:location-info>\r\n<gp:usage-rules/>\r\n"
		   "</gp:geopriv></status><timestamp>%s</timestamp></tuple>\r\n</presence>",
		   stamp);
}

static void set_multipart(struct message *request, const struct whereabouts *whereabouts,
			  const char *type, struct str content)
{
	struct buf body = { 0 };
	char boundary[17], id[9];

	random_hex(boundary, sizeof boundary);
	random_hex(id, sizeof id);
	buf_printf(&body, "--%s\r\nContent-Type: %s\r\n\r\n%.*s\r\n", boundary, type,
		   STR_ARG(content));
	buf_printf(&body,
		   "--%s\r\nContent-Type: application/pidf+xml\r\n"
		   "Content-ID: <%s@anonymous.invalid>\r\n\r\n",
		   boundary, id);
	write_pidf(&body, whereabouts);
	buf_printf(&body, "\r\n--%s--\r\n", boundary);

	message_add(request, H_GEOLOCATION, "<cid:%s@anonymous.invalid>", id);
	message_set(request, H_CONTENT_TYPE, "multipart/mixed;boundary=%s", boundary);
	message_set_body(request, NULL, buf_str(&body));
	buf_free(&body);
}

void location_set_body(struct message *request, const struct whereabouts *whereabouts,
		       const char *type, struct str content)
{
	if (whereabouts->uri)
		message_add(request, H_GEOLOCATION, "<%s>", whereabouts->uri);
	if (whereabouts->has_position)
		set_multipart(request, whereabouts, type, content);
	else
		message_set_body(request, type, content);
	if (message_has(request, H_GEOLOCATION))
		message_set(request, H_GEOLOCATION_ROUTING, whereabouts->no_routing ? "no" : "yes");
}
