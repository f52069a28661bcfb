#include "pcscf/registration/reginfo.h"

#include <errno.h>

#include "pcscf/base/buf.h"
#include "tests/unit/unit.h"

static void note(void *arg, const struct reginfo_entry *entry)
{
	buf_printf(arg, "%s %s %s %u;", entry->aor, entry->contact ? entry->contact : "*",
		   entry->active ? "on" : "off", entry->expires);
}

static void assert_read_as(const char *document, int rc, const char *expected)
{
	struct buf seen = { 0 };

	assert_int_equal(reginfo_read(str_of(document), note, &seen), rc);
	assert_string_equal(buf_text(&seen), expected);
	buf_free(&seen);
}

static void each_contact_is_reported_under_any_prefix(NO_STATE)
{
	assert_read_as("<r:reginfo xmlns:r='urn:ietf:params:xml:ns:reginfo'>"
		       "<r:registration aor='sip:a@h' state='active'>"
		       "<r:contact state='active' event='shortened' expires='30'>"
		       "<r:uri>\n sip:1@u </r:uri></r:contact>"
		       "<r:contact state='terminated'><r:uri>sip:2@u</r:uri></r:contact>"
		       "<r:contact state='active'/>"
		       "</r:registration>"
		       "<r:registration aor='tel:+1' state='terminated'/></r:reginfo>",
		       0, "sip:a@h sip:1@u on 30;sip:a@h sip:2@u off 0;tel:+1 * off 0;");
}

static void a_doubtful_document_changes_nothing(NO_STATE)
{
	assert_read_as("", -EBADMSG, "");
	assert_read_as("<presence/>", -EBADMSG, "");
	assert_read_as("<reginfo><registration aor='sip:a@h' state='terminated'/>", -EBADMSG, "");
	assert_read_as("<!DOCTYPE reginfo [<!ENTITY a 'sip:a@h'>]>"
		       "<reginfo><registration aor='&a;' state='terminated'/></reginfo>",
		       -EBADMSG, "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_contact_is_reported_under_any_prefix),
		cmocka_unit_test(a_doubtful_document_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
