#include "tools/ctl/ctl.h"

#include <stdio.h>

#include "pcscf/base/text.h"

enum ctl_status complain(enum ctl_status status, const char *format, ...)
{
	struct buf raw = { 0 };
	struct buf shown = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&raw, format, args);
	va_end(args);
	text_escape(&shown, buf_str(&raw));
	fprintf(stderr, "pcscfctl: %s\n", buf_text(&shown));
	buf_free(&shown);
	buf_free(&raw);
	return status;
}
