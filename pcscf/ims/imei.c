#include "pcscf/ims/imei.h"

#include <ctype.h>
#include <string.h>

enum {
	TAC_SNR_DIGITS = 14,
	MEID_DIGITS = 14,
	TBCD_OCTETS = 8
};

/* Zeros are what a stack sends in place of an IMEI that it could not read. */
static bool names_a_device(const char *digits)
{
	return strspn(digits, "0123456789") >= TAC_SNR_DIGITS &&
	       strspn(digits, "0") < TAC_SNR_DIGITS;
}

/* Copies text in upper case and without its hyphens, up to its parameters. */
static bool compact(char *to, size_t size, struct str text)
{
	size_t len = 0;

	text = str_trim(str_cut(&text, ';'));
	for (size_t i = 0; i < text.len; i++) {
		if (text.p[i] == '-')
			continue;
		if (len == size - 1 || !isxdigit((unsigned char)text.p[i]))
			return false;
		to[len++] = (char)toupper((unsigned char)text.p[i]);
	}
	to[len] = '\0';
	return true;
}

static bool take_prefix(struct str *s, const char *prefix)
{
	bool found = str_starts_nocase(*s, prefix);

	if (found)
		*s = str_skip(*s, strlen(prefix));
	return found;
}

struct instance instance_parse(struct str value)
{
	struct str urn = str_trim(str_unquote(str_trim(value)));
	struct instance instance = { INSTANCE_OTHER, "", "" };
	char digits[17];

	if (take_prefix(&urn, "<"))
		urn = str_trim(str_cut(&urn, '>'));
	if (!urn.len) {
		instance.kind = INSTANCE_NONE;
	} else if (take_prefix(&urn, "urn:gsma:imei:")) {
		if (compact(digits, sizeof digits, urn) && str_is_digits(str_of(digits)) &&
		    names_a_device(digits)) {
			instance.kind = INSTANCE_IMEI;
			/* 16 digits are an IMEISV, whose version is no part of the IMEI. */
			str_copy(instance.imei, sizeof instance.imei,
				 (struct str){ digits, TAC_SNR_DIGITS + strlen(digits) % 2 });
		}
	} else if (take_prefix(&urn, "urn:3gpp2:meid:") ||
		   take_prefix(&urn, "urn:device-id:meid:")) {
		if (compact(digits, sizeof digits, urn) && strlen(digits) >= MEID_DIGITS) {
			instance.kind = INSTANCE_MEID;
			str_copy(instance.meid, sizeof instance.meid,
				 (struct str){ digits, MEID_DIGITS });
		}
	}
	return instance;
}

static struct str unpack_tbcd(char text[2 * TBCD_OCTETS], struct str octets)
{
	static const char hex[] = "0123456789ABCDEF";

	for (size_t i = 0; i < TBCD_OCTETS; i++) {
		text[2 * i] = hex[(uint8_t)octets.p[i] & 0xf];
		text[2 * i + 1] = hex[(uint8_t)octets.p[i] >> 4];
	}
	return (struct str){ text, 2 * octets.len };
}

enum imeisv_encoding imeisv_decode(struct identity *identity, struct str octets)
{
	char unpacked[2 * TBCD_OCTETS];
	bool packed = octets.len == TBCD_OCTETS;
	struct str digits = packed ? unpack_tbcd(unpacked, octets) : octets;
	bool padded = false;

	identity->imeisv[0] = '\0';
	if (!octets.len)
		return IMEISV_ABSENT;
	/* Eight digits as text are a TAC alone; unpacked, they would pass for a device. */
	if (packed && str_is_digits(octets))
		return IMEISV_UNDECODABLE;
	if (digits.p[digits.len - 1] == '\0')
		digits.len--;
	while (digits.len && toupper((unsigned char)digits.p[digits.len - 1]) == 'F') {
		digits.len--;
		padded = true;
	}
	if (!str_is_digits(digits) || digits.len < TAC_SNR_DIGITS ||
	    digits.len >= sizeof identity->imeisv)
		return IMEISV_UNDECODABLE;
	str_copy(identity->imeisv, sizeof identity->imeisv, digits);
	if (packed)
		return IMEISV_TBCD;
	return padded ? IMEISV_TEXT_PADDED : IMEISV_TEXT;
}

const char *imeisv_encoding_name(enum imeisv_encoding encoding)
{
	static const char *const names[] = {
		[IMEISV_ABSENT] = "absent", [IMEISV_UNDECODABLE] = "undecodable",
		[IMEISV_TEXT] = "text",     [IMEISV_TEXT_PADDED] = "text-padded",
		[IMEISV_TBCD] = "tbcd",
	};

	return names[encoding];
}

enum imei_match imei_compare(const char *a, const char *b)
{
	if (!names_a_device(a) || !names_a_device(b))
		return IMEI_UNKNOWN;
	return memcmp(a, b, TAC_SNR_DIGITS) == 0 ? IMEI_SAME : IMEI_DIFFERENT;
}
