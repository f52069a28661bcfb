#include "pcscf/ims/alternative_service.h"

#include "pcscf/base/text.h"

static const char *const actions[] = {
	[ACTION_EMERGENCY_REGISTRATION] = "emergency-registration",
	[ACTION_INITIAL_REGISTRATION] = "initial-registration",
	[ACTION_ANONYMOUS_EMERGENCY_CALL] = "anonymous-emergencycall",
};

/* XML has no way to write control characters, or bytes that are not UTF-8. */
static void add_escaped(struct buf *out, struct str text)
{
	while (text.len) {
		size_t len = text_printable_length(text);

		if (text.p[0] == '<')
			buf_add_text(out, "&lt;");
		else if (text.p[0] == '>')
			buf_add_text(out, "&gt;");
		else if (text.p[0] == '&')
			buf_add_text(out, "&amp;");
		else
			buf_add_str(out, len ? (struct str){ text.p, len } : str_of(" "));
		text = str_skip(text, len ? len : 1);
	}
}

void alternative_service_write(struct buf *out, const char *reason, enum alternative_action action)
{
	buf_add_text(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"
			  "<ims-3gpp version=\"1\">\r\n"
			  "<alternative-service>\r\n");
	buf_printf(out, "<type>%s</type>\r\n<reason>",
		   action == ACTION_INITIAL_REGISTRATION ? "restoration" : "emergency");
	add_escaped(out, str_of(reason));
	buf_add_text(out, "</reason>\r\n");
	if (action != ACTION_NONE)
		buf_printf(out, "<action>%s</action>\r\n", actions[action]);
	buf_add_text(out, "</alternative-service>\r\n</ims-3gpp>\r\n");
}
