#include "pcscf/ims/alternative_service.h"

#include <string.h>

#include "tests/unit/unit.h"

static void the_body_has_type_reason_and_action_in_order(NO_STATE)
{
	struct buf body = { 0 };

	alternative_service_write(&body, "Why", ACTION_ANONYMOUS_EMERGENCY_CALL);
	assert_string_equal(buf_text(&body), "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"
					     "<ims-3gpp version=\"1\">\r\n<alternative-service>\r\n"
					     "<type>emergency</type>\r\n<reason>Why</reason>\r\n"
					     "<action>anonymous-emergencycall</action>\r\n"
					     "</alternative-service>\r\n</ims-3gpp>\r\n");
	buf_free(&body);
}

static void any_reason_stays_text(NO_STATE)
{
	struct buf body = { 0 };

	alternative_service_write(&body, "<action>&\x01\xff\u00fc", ACTION_NONE);
	assert_non_null(strstr(buf_text(&body), "<reason>&lt;action&gt;&amp;  \u00fc</reason>"));
	assert_null(strstr(buf_text(&body), "<action>"));
	buf_free(&body);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_body_has_type_reason_and_action_in_order),
		cmocka_unit_test(any_reason_stays_text),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
