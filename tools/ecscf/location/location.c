#include "tools/ecscf/location/location.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool position_valid(struct position position)
{
	return fabs(position.latitude) <= 90 && fabs(position.longitude) <= 180;
}

int decimal_parse(struct str text, double *number)
{
	char copy[64];
	char *end;

	if (!text.len || !str_copy(copy, sizeof copy, text) ||
	    strspn(copy, "0123456789+-.eE") != text.len)
		return -EINVAL;
	*number = strtod(copy, &end);
	return *end || !isfinite(*number) ? -EINVAL : 0;
}

int position_parse(struct position *position, struct str text, struct error *err)
{
	struct str longitude = text;
	struct str latitude = str_cut(&longitude, ',');

	if (decimal_parse(str_trim(latitude), &position->latitude) ||
	    decimal_parse(str_trim(longitude), &position->longitude))
		return error_set(err, -EINVAL,
				 "expected latitude and longitude in decimal degrees, such as "
				 "48.2,16.37");
	if (!position_valid(*position))
		return error_set(err, -ERANGE,
				 "the latitude comes first and lies within -90 to 90, the "
				 "longitude within -180 to 180");
	return 0;
}

/* Copies the text in capitals, without the characters in dropped. False if it does not fit. */
static bool fold(char *to, size_t size, struct str text, const char *dropped)
{
	size_t len = 0;

	text = str_trim(text);
	for (size_t i = 0; i < text.len; i++) {
		if (strchr(dropped, text.p[i]))
			continue;
		if (len + 1 == size) {
			to[0] = '\0';
			return false;
		}
		to[len++] = (char)toupper((unsigned char)text.p[i]);
	}
	to[len] = '\0';
	return true;
}

/* A part that is too long is left empty, so that the rest of the address can still serve. */
int civic_set(struct civic *civic, struct str country, struct str region, struct str postcode)
{
	bool fits;

	*civic = (struct civic){ 0 };
	country = str_trim(country);
	if (country.len != 2 || !isalpha((unsigned char)country.p[0]) ||
	    !isalpha((unsigned char)country.p[1]))
		return -EINVAL;

	fold(civic->country, sizeof civic->country, country, "");
	fits = fold(civic->region, sizeof civic->region, region, "/");
	fits &= fold(civic->postcode, sizeof civic->postcode, postcode, " -/");
	return fits ? 0 : -ENAMETOOLONG;
}

int civic_parse(struct civic *civic, struct str text, struct error *err)
{
	struct str country = str_cut(&text, '/');
	struct str region = str_cut(&text, '/');
	struct str postcode = str_cut(&text, '/');
	int rc = text.len ? -EINVAL : civic_set(civic, country, region, postcode);

	if (rc == -ENAMETOOLONG)
		return error_set(err, rc, "the region or the postal code is too long");
	if (rc)
		return error_set(err, rc,
				 "expected COUNTRY[/REGION[/POSTCODE]] with a country of two "
				 "letters, such as US/NY or DE//101");
	return 0;
}
