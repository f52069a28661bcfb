/* Where a caller is, and which areas hold that place: PIDF-LO, GeoJSON and ecscf.conf. */
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "tools/ecscf/config/config.h"
#include "tools/ecscf/location/pidf.h"
#include "tools/ecscf/psaps/geojson.h"

static void fuzz_pidf(struct str input)
{
	struct pidf pidf;

	if (pidf_read(&pidf, input))
		return;
	REQUIRE(pidf.has_position || pidf.civic.country[0]);
	REQUIRE(!pidf.has_position || position_valid(pidf.position));
}

static void fuzz_typed(struct str input)
{
	struct position position;
	struct civic civic;
	struct error err;

	if (position_parse(&position, input, &err) == 0)
		REQUIRE(position_valid(position));
	if (civic_parse(&civic, input, &err) == 0)
		REQUIRE(civic.country[0]);
}

static void found(void *arg, const void *owner, double size)
{
	REQUIRE(owner == arg && size >= 0);
}

static void fuzz_geojson(struct str input)
{
	struct areas *areas = areas_new();
	struct error err;

	if (geojson_read(areas, areas, "f", input, &err) == 0) {
		areas_seal(areas);
		areas_find(areas, (struct position){ 1.5, 1.5 }, found, areas);
	} else {
		REQUIRE(text_is_printable(str_of(err.text)));
	}
	areas_free(areas);
}

/* These two keys would have us read whatever path they name. */
static void fuzz_config(struct str input)
{
	struct settings *settings = NULL;
	struct buf text = { 0 };
	struct config config;
	struct error err = { "" };

	if (text_decode(&text, input, &err) == 0 && !strcasestr(buf_text(&text), "area") &&
	    !strcasestr(buf_text(&text), "cells_file") &&
	    settings_read(&settings, &config, &config_schema, "/nonexistent/f", input, &err))
		REQUIRE(text_is_printable(str_of(err.text)));
	settings_free(settings);
	buf_free(&text);
}

void fuzz_start(void)
{
}

void fuzz_one(struct str input)
{
	fuzz_pidf(input);
	fuzz_typed(input);
	fuzz_geojson(input);
	fuzz_config(input);
}
