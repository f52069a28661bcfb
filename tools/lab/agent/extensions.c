#include "tools/lab/agent/extensions.h"

#include "tools/lab/common/headers.h"

bool extension_offered(const struct message *request, const char *tag)
{
	return message_has_item(request, H_REQUIRE, tag) ||
	       message_has_item(request, H_SUPPORTED, tag);
}

void extension_accept_timer(struct message *response, const struct message *request)
{
	struct str asked = message_value(request, H_SESSION_EXPIRES);
	struct str refresher;
	unsigned seconds;

	if (!extension_offered(request, "timer") || !leading_number(asked, &seconds) ||
	    (str_param(asked, "refresher", &refresher) && !str_equal_nocase(refresher, "uac")))
		return;
	message_add(response, H_SESSION_EXPIRES, "%u;refresher=uac", seconds);
	message_add(response, H_REQUIRE, "timer");
}
