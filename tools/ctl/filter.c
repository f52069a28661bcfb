#include "tools/ctl/filter.h"

#include <errno.h>
#include <string.h>
#include <time.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/json.h"
#include "pcscf/base/text.h"
#include "pcscf/ims/verdict.h"

enum {
	IMEI_DIGITS = 14 /* TAC and serial number: what an IMEI and its IMEISV share */
};

static const uint64_t latest_second = 253402300799; /* of the year 9999 */

static bool copy_digits(char *to, size_t size, size_t at_least, const char *text)
{
	size_t count = 0;

	for (; *text; text++) {
		if (strchr(" +-()./", *text))
			continue;
		if (*text < '0' || *text > '9' || count == size - 1)
			return false;
		to[count++] = *text;
	}
	to[count] = '\0';
	return count >= at_least;
}

static bool parse_age(const char *text, int64_t *seconds)
{
	static const char units[] = "smhd";
	static const int64_t lengths[] = { 1, 60, 3600, 86400 };
	size_t len = strlen(text);
	const char *unit = len ? strchr(units, text[len - 1]) : NULL;
	uint64_t count;

	if (!unit || str_to_number((struct str){ text, len - 1 }, UINT32_MAX, &count))
		return false;
	*seconds = clock_wall_ms() / 1000 - (int64_t)count * lengths[unit - units];
	return true;
}

/* What may follow the day: " 12:30", "T12:30:05.123Z", "T12:30+02:00". */
static const char *parse_time_of_day(const char *text, struct tm *parts)
{
	const char *rest = strptime(text + 1, "%H:%M", parts);

	if (rest && *rest == ':')
		rest = strptime(rest, ":%S", parts);
	if (rest && *rest == '.')
		rest += 1 + strspn(rest + 1, "0123456789");
	return rest && *rest ? strptime(rest, "%z", parts) : rest;
}

static bool parse_date(const char *text, int64_t *seconds)
{
	struct tm parts = { 0 };
	const char *rest = strptime(text, "%Y-%m-%d", &parts);
	int day = parts.tm_mday;
	long offset;

	if (rest && (*rest == 'T' || *rest == ' '))
		rest = parse_time_of_day(rest, &parts);
	if (!rest || *rest)
		return false;
	offset = parts.tm_gmtoff;
	*seconds = timegm(&parts) - offset;
	return parts.tm_mday == day; /* 30 February would have become a day in March */
}

static bool parse_time(const char *text, int64_t *ms)
{
	uint64_t number;
	int64_t seconds;

	if (str_to_number(str_of(text), latest_second, &number) == 0)
		seconds = (int64_t)number;
	else if (!parse_age(text, &seconds) && !parse_date(text, &seconds))
		return false;
	*ms = seconds ? seconds * 1000 : 1; /* 0 would mean no limit */
	return true;
}

static bool set_address(struct filter *filter, const char *text)
{
	struct addr addr;

	if (addr_parse(&addr, str_of(text), 0))
		return false;
	filter->address = addr_ip_text(&addr);
	filter->values.address = filter->address.s;
	return true;
}

static bool is_verdict(const char *text)
{
	for (enum reason reason = 0; reason < REASON_COUNT; reason++)
		if (strcmp(verdict_name(reason_info(reason)->verdict), text) == 0)
			return true;
	return false;
}

/* Returns NULL, or what was expected. */
static const char *set(struct filter *filter, enum criterion criterion, const char *text)
{
	struct db_filter *values = &filter->values;
	uint64_t number = 0;
	bool valid;

	switch (criterion) {
	case BY_IMSI:
		values->imsi = filter->imsi;
		valid = copy_digits(filter->imsi, sizeof filter->imsi, 6, text);
		return valid ? NULL : "an IMSI (6 to 15 digits)";
	case BY_MSISDN:
		values->msisdn = filter->msisdn;
		valid = copy_digits(filter->msisdn, sizeof filter->msisdn, 1, text);
		return valid ? NULL : "an MSISDN (up to 15 digits, with the country code)";
	case BY_IMEI:
		values->imei = filter->imei;
		valid = copy_digits(filter->imei, sizeof filter->imei, IMEI_DIGITS, text);
		filter->imei[IMEI_DIGITS] = '\0';
		return valid ? NULL : "an IMEI (14 to 16 digits)";
	case BY_ADDRESS:
		return set_address(filter, text) ? NULL : "an IP address";
	case BY_SINCE:
	case BY_UNTIL:
		valid = parse_time(text, criterion == BY_SINCE ? &values->since : &values->until);
		return valid ? NULL : "a time (such as 15m, 2h, 7d or 2030-01-31T12:00, in UTC)";
	case BY_CALL_ID:
		values->call_id = text;
		return *text ? NULL : "a Call-ID";
	case BY_VERDICT:
		values->verdict = text;
		return is_verdict(text) ? NULL
					: "a verdict (accepted, challenged, redirected, rejected, "
					  "abandoned)";
	case BY_REASON:
		values->reason = text;
		return *text ? NULL : "a reason (such as imsi-mismatch)";
	case BY_LIMIT:
		valid = str_to_number(str_of(text), INT64_MAX - 1, &number) == 0;
		values->limit = (int64_t)number;
		return valid ? NULL : "a number";
	}
	return NULL;
}

int filter_set(struct filter *filter, enum criterion criterion, const char *text, struct error *err)
{
	const char *expected = set(filter, criterion, text);

	if (expected)
		return error_set(err, -EINVAL, "%s is not %s", text_shown(str_of(text)).s,
				 expected);
	filter->given |= criterion;
	return 0;
}

static bool has(const json_t *record, const char *key, const char *wanted)
{
	const char *value = json_text_at(record, key).p;

	return !wanted || (value && strcmp(value, wanted) == 0);
}

static bool has_imei(const json_t *record, const char *wanted)
{
	const char *imeisv = json_text_at(record, "imeisv").p;

	return !wanted || (imeisv && strncmp(imeisv, wanted, IMEI_DIGITS) == 0);
}

bool filter_matches(const struct filter *filter, const json_t *record, const char *time_key)
{
	const struct db_filter *values = &filter->values;
	int64_t time = json_integer_value(json_object_get(record, time_key));

	return has(record, "imsi", values->imsi) && has(record, "msisdn", values->msisdn) &&
	       has_imei(record, values->imei) && has(record, "ue_address", values->address) &&
	       has(record, "call_id", values->call_id) &&
	       (!values->since || time >= values->since / 1000) &&
	       (!values->until || time < values->until / 1000);
}

json_t *filter_request(const struct filter *filter, const char *command)
{
	const struct db_filter *values = &filter->values;

	return json_pack("{ss ss* ss* ss* ss*}", "command", command, "imsi", values->imsi, "msisdn",
			 values->msisdn, "imei", values->imei, "address", values->address);
}
