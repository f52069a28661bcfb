#include "pcscf/ims/plmn.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/base/text.h"

/* Where the three digits after the MCC are all MNC. Some countries mix both lengths. */
static const struct {
	const char *first, *last;
} three_digit_mncs[] = {
	{ "302000", "302999" }, /* Canada */
	{ "310000", "316999" }, /* United States */
	{ "330000", "330999" }, /* Puerto Rico */
	{ "334000", "334999" }, /* Mexico */
	{ "338000", "338999" }, /* Jamaica */
	{ "342000", "348999" }, /* Barbados, Antigua, Cayman and British Virgin Islands */
	{ "352000", "360999" }, /* Grenada, Montserrat, St Kitts, St Lucia, St Vincent */
	{ "365000", "366999" }, /* Anguilla, Dominica */
	{ "374130", "374149" }, /* Trinidad and Tobago */
	{ "376000", "376999" }, /* Turks and Caicos */
	{ "405025", "405048" }, /* India */
	{ "405750", "405999" }, { "708000", "708999" }, /* Honduras */
	{ "722000", "722999" },                         /* Argentina */
	{ "732000", "732999" },                         /* Colombia */
	{ "750000", "750999" },                         /* Falkland Islands */
};

/* The countries with several MCCs. */
static const char *const shared_countries[] = {
	"234 235",                     /* United Kingdom */
	"310 311 312 313 314 315 316", /* United States */
	"404 405 406",                 /* India */
	"424 430 431",                 /* United Arab Emirates */
	"440 441",                     /* Japan */
	"460 461",                     /* China */
};

/* From an MCC and at least three more digits. */
static size_t customary_mnc_length(const char *digits)
{
	for (size_t i = 0; i < ARRAY_SIZE(three_digit_mncs); i++)
		if (strncmp(digits, three_digit_mncs[i].first, 6) >= 0 &&
		    strncmp(digits, three_digit_mncs[i].last, 6) <= 0)
			return 3;
	return 2;
}

static int make(struct plmn *plmn, struct str mcc, struct str mnc)
{
	*plmn = (struct plmn){ 0 };
	if (mcc.len != 3 || mnc.len < 2 || mnc.len > 3 || !str_is_digits(mcc) ||
	    !str_is_digits(mnc))
		return -EINVAL;
	str_copy(plmn->mcc, sizeof plmn->mcc, mcc);
	str_copy(plmn->mnc, sizeof plmn->mnc, mnc);
	return 0;
}

int plmn_parse(struct plmn *plmn, struct str text)
{
	struct str mnc = str_skip(text, 3);

	return make(plmn, (struct str){ text.p, text.len - mnc.len },
		    str_skip(mnc, str_starts_nocase(mnc, "-")));
}

static int parse_setting(void *field, const struct setting_input *input, struct error *err)
{
	if (plmn_parse(field, str_of(input->text)))
		return error_set(err, -EINVAL,
				 "%s is not a network; write MCC-MNC with three digits and two or "
				 "three, as 001-01",
				 text_shown(str_of(input->text)).s);
	return 0;
}

const struct setting_type setting_plmn = { sizeof(struct plmn), parse_setting };

struct plmn_text plmn_text(const struct plmn *plmn)
{
	struct plmn_text text = { "" };

	if (plmn->mcc[0])
		snprintf(text.s, sizeof text.s, "%s-%s", plmn->mcc, plmn->mnc);
	return text;
}

/* The MNC as a domain has it, with three digits. */
static struct plmn padded(const struct plmn *plmn)
{
	struct plmn wide = *plmn;

	if (strlen(plmn->mnc) == 2)
		snprintf(wide.mnc, sizeof wide.mnc, "0%.2s", plmn->mnc);
	return wide;
}

struct plmn_text plmn_domain(const struct plmn *plmn)
{
	struct plmn wide = padded(plmn);
	struct plmn_text text;

	snprintf(text.s, sizeof text.s, "ims.mnc%s.mcc%s.3gppnetwork.org", wide.mnc, wide.mcc);
	return text;
}

bool plmn_equal(const struct plmn *a, const struct plmn *b)
{
	return strcmp(a->mcc, b->mcc) == 0 && strcmp(padded(a).mnc, padded(b).mnc) == 0;
}

bool plmn_same_country(const struct plmn *a, const struct plmn *b)
{
	if (!a->mcc[0] || !b->mcc[0])
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(shared_countries); i++)
		if (strstr(shared_countries[i], a->mcc) && strstr(shared_countries[i], b->mcc))
			return true;
	return strcmp(a->mcc, b->mcc) == 0;
}

const struct plmn *plmn_find(const struct plmn_list *list, const struct plmn *plmn)
{
	for (size_t i = 0; i < list->count; i++)
		if (plmn_equal(&list->items[i], plmn))
			return &list->items[i];
	return NULL;
}

int plmn_from_domain(struct plmn *plmn, struct str domain)
{
	const size_t len = strlen("mnc001.mcc001.3gppnetwork.org");
	struct str tail;
	char digits[7];

	*plmn = (struct plmn){ 0 };
	if (domain.len && domain.p[domain.len - 1] == '.')
		domain.len--;
	if (domain.len < len || (domain.len > len && domain.p[domain.len - len - 1] != '.'))
		return -EINVAL;
	tail = str_skip(domain, domain.len - len);
	if (!str_starts_nocase(tail, "mnc") || !str_starts_nocase(str_skip(tail, 6), ".mcc") ||
	    !str_equal_nocase(str_skip(tail, 13), ".3gppnetwork.org") ||
	    make(plmn, (struct str){ tail.p + 10, 3 }, (struct str){ tail.p + 3, 3 }))
		return -EINVAL;
	snprintf(digits, sizeof digits, "%s%s", plmn->mcc, plmn->mnc);
	if (plmn->mnc[0] == '0' && customary_mnc_length(digits) == 2)
		memmove(plmn->mnc, plmn->mnc + 1, sizeof plmn->mnc - 1);
	return 0;
}

static bool begins(const char *imsi, const struct plmn *plmn)
{
	return strncmp(imsi, plmn->mcc, 3) == 0 &&
	       strncmp(imsi + 3, plmn->mnc, strlen(plmn->mnc)) == 0;
}

static size_t known_mnc_length(const char *imsi, const struct plmn_list *known)
{
	size_t longest = 0;

	for (size_t i = 0; known && i < known->count; i++)
		if (begins(imsi, &known->items[i]) && strlen(known->items[i].mnc) > longest)
			longest = strlen(known->items[i].mnc);
	return longest;
}

static int take_from_imsi(struct plmn *plmn, const char *imsi, size_t mnc_length)
{
	return make(plmn, (struct str){ imsi, 3 }, (struct str){ imsi + 3, mnc_length });
}

static size_t named_mnc_length(const char *imsi, struct str home_domain)
{
	struct plmn named, candidate;

	if (plmn_from_domain(&named, home_domain))
		return 0;
	for (size_t length = 2; length <= 3; length++)
		if (take_from_imsi(&candidate, imsi, length) == 0 && plmn_equal(&candidate, &named))
			return length;
	return 0;
}

int plmn_from_imsi(struct plmn *plmn, const char *imsi, const struct plmn_list *known,
		   struct str home_domain)
{
	size_t length;

	*plmn = (struct plmn){ 0 };
	if (strspn(imsi, "0123456789") < 6)
		return -EINVAL;
	length = known_mnc_length(imsi, known);
	if (!length)
		length = named_mnc_length(imsi, home_domain);
	return take_from_imsi(plmn, imsi, length ? length : customary_mnc_length(imsi));
}
