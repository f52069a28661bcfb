#include "tools/lab/common/serve.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "pcscf/base/loop.h"

static void on_signal(void *arg UNUSED)
{
	loop_stop();
}

int with_loop(const struct usage *usage, int (*body)(void *arg), void *arg)
{
	int status;

	/* Whoever reads a pipe sees each event as it happens. */
	setvbuf(stdout, NULL, _IOLBF, 0);
	if (loop_init())
		return command_error(usage, "cannot make an event loop");
	if (loop_on_signal(SIGINT, on_signal, NULL) || loop_on_signal(SIGTERM, on_signal, NULL))
		status = command_error(usage, "cannot watch for signals");
	else
		status = body(arg);
	loop_free();
	if (fflush(stdout) || ferror(stdout))
		return command_error(usage, "cannot write to stdout");
	return status;
}
