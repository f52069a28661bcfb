#include "pcscf/registration/reginfo.h"

#include <errno.h>

#include "pcscf/base/buf.h"
#include "tests/unit/unit.h"

static void note(void *arg, const struct reginfo_entry *entry)
{
	static const char *const states[] = { "unlisted", "off", "on" };

	buf_printf(arg, "%s %s %u;", entry->aor, states[entry->state], entry->expires);
}

/* What the document says about the contact sip:1@u. */
static void assert_read_as(const char *document, int rc, const char *expected)
{
	struct buf seen = { 0 };
	struct reginfo reginfo;

	assert_int_equal(reginfo_open(&reginfo, str_of(document)), rc);
	if (rc == 0) {
		buf_printf(&seen, "%s %d;", reginfo.full ? "full" : "partial",
			   (int)reginfo.version);
		reginfo_visit(&reginfo, str_of("sip:1@u"), note, &seen);
		reginfo_close(&reginfo);
	}
	assert_string_equal(buf_text(&seen), expected);
	buf_free(&seen);
}

static void each_identity_is_reported_under_any_prefix(NO_STATE)
{
	assert_read_as(
		"<r:reginfo xmlns:r='urn:ietf:params:xml:ns:reginfo' state='full' version='7'>"
		"<r:registration aor='sip:a@h' state='active'>"
		"<r:contact state='active' event='shortened' expires='30'>"
		"<r:uri>\n sip:1@u </r:uri></r:contact>"
		"<r:contact state='terminated'><r:uri>sip:1@u</r:uri></r:contact>"
		"<r:contact state='active'/>"
		"</r:registration>"
		"<r:registration aor='tel:+1' state='terminated'/></r:reginfo>",
		0, "full 7;sip:a@h on 30;tel:+1 off 0;");
}

static void other_contacts_do_not_count(NO_STATE)
{
	assert_read_as("<reginfo version='x'><registration aor='sip:a@h' state='active'>"
		       "<contact state='active'><uri>sip:1@u;sos</uri></contact>"
		       "<contact state='terminated'><uri>sip:2@u</uri></contact>"
		       "</registration></reginfo>",
		       0, "partial -1;sip:a@h unlisted 0;");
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
		cmocka_unit_test(each_identity_is_reported_under_any_prefix),
		cmocka_unit_test(other_contacts_do_not_count),
		cmocka_unit_test(a_doubtful_document_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
