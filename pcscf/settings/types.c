/* The kinds of value that every settings file has. */
#include "pcscf/settings/settings.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "pcscf/base/text.h"

static struct text_shown shown(const struct setting_input *input)
{
	return text_shown(str_of(input->text));
}

static const char *or_off(const struct setting_input *input)
{
	return input->setting->off ? ", or off" : "";
}

/* The index of text among words, or -1. */
static int find_word(const char *const *words, const char *text)
{
	for (int i = 0; words[i]; i++)
		if (str_equal_nocase(str_of(text), words[i]))
			return i;
	return -1;
}

static int parse_bool(void *field, const struct setting_input *input, struct error *err)
{
	static const char *const words[] = { "no",   "yes", "off", "on", "false",
					     "true", "0",   "1",   NULL };
	int index = find_word(words, input->text);

	if (index < 0)
		return error_set(err, -EINVAL, "%s is not allowed; write yes or no",
				 shown(input).s);
	*(bool *)field = index % 2;
	return 0;
}

static int parse_number(void *field, const struct setting_input *input, struct error *err)
{
	const struct setting *setting = input->setting;
	unsigned max = setting->max ? setting->max : UINT_MAX;
	uint64_t number;
	int rc = str_to_number(str_of(input->text), max, &number);

	if (rc == -EINVAL)
		return error_set(
			err, rc,
			"%s is not a whole number; write one from %u to %u in digits alone%s",
			shown(input).s, setting->min, max, or_off(input));
	if (rc || number < setting->min)
		return error_set(err, -EINVAL, "%s is out of range; write a number from %u to %u%s",
				 shown(input).s, setting->min, max, or_off(input));
	*(unsigned *)field = (unsigned)number;
	return 0;
}

static int parse_word(void *field, const struct setting_input *input, struct error *err)
{
	const char *const *words = input->setting->words;
	int index = find_word(words, input->text);
	struct buf choices = { 0 };

	if (index >= 0) {
		*(int *)field = index;
		return 0;
	}
	for (size_t i = 0; words[i]; i++)
		buf_printf(&choices, "%s%s", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
	error_set(err, -EINVAL, "%s is not allowed; write %s%s", shown(input).s, buf_text(&choices),
		  or_off(input));
	buf_free(&choices);
	return -EINVAL;
}

static int parse_text(void *field, const struct setting_input *input, UNUSED struct error *err)
{
	*(const char **)field = input->text;
	return 0;
}

static int parse_path(void *field, const struct setting_input *input, struct error *err)
{
	const char **path = field;

	if (str_starts_nocase(str_of(input->text), "~/"))
		return error_set(err, -EINVAL, "~ is not expanded in %s; write the whole path",
				 shown(input).s);
	*path = settings_resolve(input->settings, input->text);
	return *path ? 0 : error_set(err, -ENOMEM, "out of memory");
}

static int parse_addr(void *field, const struct setting_input *input, struct error *err)
{
	const struct setting *setting = input->setting;
	unsigned example = setting->port ? setting->port : 5060;
	struct addr *addr = field;

	if (addr_parse(addr, str_of(input->text), setting->port))
		return error_set(err, -EINVAL,
				 "%s is not an IP address and port; write it as 192.0.2.1:%u or "
				 "[2001:db8::1]:%u%s",
				 shown(input).s, example, example, or_off(input));
	if (!addr->port && !setting->any_port)
		return error_set(err, -EINVAL, "%s needs a port from 1 to 65535; write %s:PORT",
				 shown(input).s, addr_host_text(addr).s);
	return 0;
}

static int parse_prefix(void *field, const struct setting_input *input, struct error *err)
{
	if (prefix_parse(field, str_of(input->text)))
		return error_set(err, -EINVAL,
				 "%s is not an IP address or prefix; write it without a port, as "
				 "192.0.2.1, 192.0.2.0/24 or 2001:db8::/32",
				 shown(input).s);
	return 0;
}

const struct setting_type setting_bool = { sizeof(bool), parse_bool };
const struct setting_type setting_number = { sizeof(unsigned), parse_number };
const struct setting_type setting_word = { sizeof(int), parse_word };
const struct setting_type setting_text = { sizeof(const char *), parse_text };
const struct setting_type setting_path = { sizeof(const char *), parse_path };
const struct setting_type setting_addr = { sizeof(struct addr), parse_addr };
const struct setting_type setting_prefix = { sizeof(struct prefix), parse_prefix };
