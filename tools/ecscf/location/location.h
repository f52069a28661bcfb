/* Where a caller is, as plain values. */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/base/str.h"

/* In degrees, on WGS 84. */
struct position {
	double latitude;
	double longitude;
};

/* The country, A1 and PC of RFC 5139. Without a country there is no address. */
struct civic {
	char country[3];
	char region[96];
	char postcode[24];
};

bool position_valid(struct position position);
/* "LAT,LON". */
int position_parse(struct position *position, struct str text, struct error *err);

/* A decimal number alone: no hexadecimal, no infinity. */
int decimal_parse(struct str text, double *number);

/* Stores the address as it is compared: in capitals, with no blank or hyphen in the postal code. */
int civic_set(struct civic *civic, struct str country, struct str region, struct str postcode);
/* "COUNTRY[/REGION[/POSTCODE]]", where the region may be empty. */
int civic_parse(struct civic *civic, struct str text, struct error *err);
