#include "pcscf/ims/identity.h"

#include <errno.h>
#include <string.h>

#include "pcscf/base/text.h"

#define FORMAT_AS_TEXT "format the column as text, and enter it again"

enum {
	IMSI_MIN_DIGITS = 6, /* MCC, MNC and one more */
	IMSI_DIGITS = 15,
	IMEISV_DIGITS = 16
};

static int set_digits(char *field, size_t size, struct str value, size_t min)
{
	/* Some peers count a C string's NUL into the AVP. */
	while (value.len && value.p[value.len - 1] == '\0')
		value.len--;
	if (str_is_digits(value) && value.len >= min && str_copy(field, size, value))
		return 0;
	field[0] = '\0';
	return -EINVAL;
}

int identity_set_imsi(struct identity *identity, struct str value)
{
	return set_digits(identity->imsi, sizeof identity->imsi, value, IMSI_MIN_DIGITS);
}

int identity_set_msisdn(struct identity *identity, struct str value)
{
	return set_digits(identity->msisdn, sizeof identity->msisdn,
			  str_skip(value, str_starts_nocase(value, "+")), 1);
}

/* A number that a person typed. */
struct typed {
	const char *what;
	struct text_shown shown;
	char digits[24];
	size_t count; /* of all its digits, even if they did not fit */
};

static size_t leading_digits(struct str s)
{
	size_t len = 0;

	while (len < s.len && s.p[len] >= '0' && s.p[len] <= '9')
		len++;
	return len;
}

/* What follows the digits and their decimal part, if any. */
static struct str after_decimal(struct str text, struct str *fraction)
{
	struct str rest = str_skip(text, leading_digits(text));

	*fraction = (struct str){ 0 };
	if (!str_starts_nocase(rest, ".") && !str_starts_nocase(rest, ","))
		return rest;
	rest = str_skip(rest, 1);
	*fraction = (struct str){ rest.p, leading_digits(rest) };
	return str_skip(rest, fraction->len);
}

/* The length of the punctuation that s begins with. In "+44 (0)20" the zero is not dialled. */
static size_t separator_length(struct str s)
{
	static const char *const separators[] = { "(0)",    " ",      "-",      "(",      ")",
						  "/",      ".",      "\u00a0", "\u2009", "\u2010",
						  "\u2011", "\u2013", "\u202f" };

	for (size_t i = 0; i < ARRAY_SIZE(separators); i++)
		if (str_starts_nocase(s, separators[i]))
			return strlen(separators[i]);
	return 0;
}

static int read_typed(struct typed *typed, struct str text, struct error *err)
{
	struct str fraction;
	struct str rest;

	text = text_trim(text);
	typed->shown = text_shown(text);
	rest = after_decimal(text, &fraction);
	if (leading_digits(text) && str_starts_nocase(rest, "e") &&
	    str_is_digits(str_skip(rest, 1 + str_starts_nocase(rest, "e+"))))
		return error_set(
			err, -EINVAL,
			"the %s %s is in scientific notation: a spreadsheet has rounded its "
			"digits away; " FORMAT_AS_TEXT,
			typed->what, typed->shown.s);
	/* Programs that took the column for numbers append these. */
	if (!rest.len && (str_equal(fraction, "0") || str_equal(fraction, "00")))
		text.len = leading_digits(text);
	while (text.len) {
		size_t skip = !typed->count && text.p[0] == '+' ? 1 : separator_length(text);

		if (!skip && !leading_digits((struct str){ text.p, 1 }))
			return error_set(err, -EINVAL,
					 "the %s %s is not a number; write its digits alone",
					 typed->what, typed->shown.s);
		if (!skip && typed->count++ < sizeof typed->digits - 1)
			typed->digits[typed->count - 1] = text.p[0];
		text = str_skip(text, skip ? skip : 1);
	}
	return 0;
}

static int wrong_length(const struct typed *typed, const char *usual, struct error *err)
{
	return error_set(err, -EINVAL, "the %s %s has %zu digits; it should have %s", typed->what,
			 typed->shown.s, typed->count, usual);
}

static int lost_zeros(const struct typed *typed, size_t full, struct error *err)
{
	return error_set(
		err, -EINVAL,
		"the %s %s has only %zu digits: a spreadsheet may have dropped its leading "
		"zeros; " FORMAT_AS_TEXT " with all %zu (%.*s%s?)",
		typed->what, typed->shown.s, typed->count, full, (int)(full - typed->count),
		"0000000000000000", typed->digits);
}

int identity_read_imsi(struct identity *identity, struct str text, struct error *err)
{
	struct typed imsi = { .what = "IMSI" };
	int rc = read_typed(&imsi, text, err);

	identity->imsi[0] = '\0';
	if (rc || !text_trim(text).len)
		return rc;
	/* Some real IMSIs have 14 digits, but no MCC begins with 1. */
	if (imsi.count && imsi.digits[0] != '0' &&
	    imsi.count < (imsi.digits[0] == '1' ? IMSI_DIGITS : IMSI_DIGITS - 1))
		return lost_zeros(&imsi, IMSI_DIGITS, err);
	return identity_set_imsi(identity, str_of(imsi.digits)) ? wrong_length(&imsi, "15", err)
								: 0;
}

int identity_read_msisdn(struct identity *identity, struct str text, struct error *err)
{
	struct typed msisdn = { .what = "MSISDN" };
	int rc = read_typed(&msisdn, text, err);
	struct str digits = str_of(msisdn.digits);

	identity->msisdn[0] = '\0';
	if (rc || !text_trim(text).len)
		return rc;
	if (str_starts_nocase(digits, "00"))
		digits = str_skip(digits, 2);
	if (str_starts_nocase(digits, "0"))
		return error_set(
			err, -EINVAL,
			"the MSISDN %s is a national number; begin it with + and the country code",
			msisdn.shown.s);
	return identity_set_msisdn(identity, digits) ? wrong_length(&msisdn, "1 to 15", err) : 0;
}

int identity_read_imeisv(struct identity *identity, struct str text, struct error *err)
{
	struct typed imeisv = { .what = "IMEISV" };
	int rc = read_typed(&imeisv, text, err);

	identity->imeisv[0] = '\0';
	if (rc || !text_trim(text).len)
		return rc;
	/* TACs begin with 00 and 01, so a shortened IMEISV would pass for another device's IMEI. */
	if (imeisv.count && imeisv.digits[0] != '0' &&
	    imeisv.count < (imeisv.digits[0] == '1' ? IMEISV_DIGITS : IMEISV_DIGITS - 1))
		return lost_zeros(&imeisv, IMEISV_DIGITS, err);
	if (set_digits(identity->imeisv, sizeof identity->imeisv, str_of(imeisv.digits), 14))
		return wrong_length(&imeisv, "16, or the 15 of an IMEI", err);
	return 0;
}
