#include "pcscf/ims/uri_user.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static int unescape(char *to, size_t size, struct str text)
{
	size_t len = 0;

	for (size_t i = 0; i < text.len; i++) {
		char c = text.p[i];

		if (c == '%') {
			if (i + 2 >= text.len || !isxdigit((unsigned char)text.p[i + 1]) ||
			    !isxdigit((unsigned char)text.p[i + 2]))
				return -EINVAL;
			c = (char)strtoul((char[]){ text.p[i + 1], text.p[i + 2], '\0' }, NULL, 16);
			i += 2;
		}
		if (c == '\0' || len == size - 1)
			return -EINVAL;
		to[len++] = c;
	}
	to[len] = '\0';
	return 0;
}

int uri_user_parse(struct uri_user *user, struct str uri)
{
	struct str scheme, params, name, value;

	*user = (struct uri_user){ 0 };
	uri = str_trim(uri);
	if (str_starts_nocase(uri, "<")) {
		uri = str_skip(uri, 1);
		uri = str_cut(&uri, '>');
	}
	scheme = str_cut(&uri, ':');
	uri = str_cut(&uri, '?');
	params = str_cut(&uri, '@');
	name = str_cut(&params, ';');
	name = str_cut(&name, ':');
	user->host = str_cut(&uri, ';');
	user->host = str_cut(&user->host, ':');
	user->phone = str_equal_nocase(scheme, "tel") || str_param(params, "phone-context", NULL) ||
		      (str_param(uri, "user", &value) && str_equal_nocase(value, "phone"));
	if (str_equal_nocase(scheme, "tel"))
		return unescape(user->name, sizeof user->name, name);
	if (!str_equal_nocase(scheme, "sip") && !str_equal_nocase(scheme, "sips"))
		return -EINVAL;
	/* With no @ the name is a host; but no host is all digits, as in sip:112. */
	return user->host.len || str_is_digits(name) ? unescape(user->name, sizeof user->name, name)
						     : 0;
}
