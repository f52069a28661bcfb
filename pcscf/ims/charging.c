#include "pcscf/ims/charging.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "pcscf/base/random.h"

static const struct {
	const char *name;
	size_t offset;
} fields[] = {
	{ "icid-value", offsetof(struct charging_vector, icid) },
	{ "icid-generated-at", offsetof(struct charging_vector, generated_at) },
	{ "orig-ioi", offsetof(struct charging_vector, orig_ioi) },
	{ "term-ioi", offsetof(struct charging_vector, term_ioi) },
};

int charging_vector_parse(struct charging_vector *vector, struct str value)
{
	*vector = (struct charging_vector){ .parsed = value };
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		str_param(value, fields[i].name, (struct str *)((char *)vector + fields[i].offset));
	return vector->icid.len ? 0 : -EINVAL;
}

/* A token or a host. */
static bool needs_no_quotes(struct str value)
{
	bool ipv6 = value.p[0] == '[' && value.p[value.len - 1] == ']';

	for (size_t i = 0; i < value.len; i++)
		if (!isalnum((unsigned char)value.p[i]) &&
		    !(value.p[i] && strchr(ipv6 ? "[]:." : "-.!%*_+`'~", value.p[i])))
			return false;
	return true;
}

/* Line ends would begin another header. */
static char harmless(char c)
{
	return iscntrl((unsigned char)c) ? (char)' ' : c;
}

/* The escapes of a parsed value are still in it, and stay as they are. */
static void add_quoted(struct buf *out, struct str value)
{
	buf_add_char(out, '"');
	for (size_t i = 0; i < value.len; i++) {
		if (value.p[i] == '\\' || value.p[i] == '"')
			buf_add_char(out, '\\');
		if (value.p[i] == '\\' && i + 1 < value.len)
			i++;
		buf_add_char(out, harmless(value.p[i]));
	}
	buf_add_char(out, '"');
}

static bool is_field(struct str param)
{
	struct str name = str_trim(str_cut(&param, '='));

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		if (str_equal_nocase(name, fields[i].name))
			return true;
	return false;
}

void charging_vector_write(struct buf *out, const struct charging_vector *vector)
{
	const char *separator = "";
	struct str param;

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		const struct str *value = (const void *)((const char *)vector + fields[i].offset);

		if (!value->len)
			continue;
		buf_printf(out, "%s%s=", separator, fields[i].name);
		if (needs_no_quotes(*value))
			buf_add_str(out, *value);
		else
			add_quoted(out, *value);
		separator = ";";
	}
	for (struct str rest = vector->parsed; str_next_item(&rest, ';', &param);) {
		if (is_field(param))
			continue;
		buf_add_text(out, separator);
		for (size_t i = 0; i < param.len; i++)
			buf_add_char(out, harmless(param.p[i]));
		separator = ";";
	}
}

struct icid charging_new_icid(void)
{
	struct icid icid;

	random_hex(icid.s, sizeof icid.s);
	return icid;
}
