#include "pcscf/sip/transaction/retransmit.h"

#include <errno.h>
#include <stdlib.h>

int retransmit_keep(struct retransmit *retransmit, struct str bytes)
{
	char *copy = bytes.len ? str_dup(bytes) : NULL;

	free((void *)retransmit->bytes.p);
	retransmit->bytes = (struct str){ copy, copy ? bytes.len : 0 };
	return retransmit->bytes.len == bytes.len ? 0 : -ENOMEM;
}

void retransmit_start(struct retransmit *retransmit, unsigned interval_ms, unsigned total_ms,
		      loop_handler *handler, void *arg)
{
	retransmit->interval_ms = interval_ms < total_ms ? interval_ms : total_ms;
	retransmit->left_ms = total_ms - retransmit->interval_ms;
	timer_start(&retransmit->timer, retransmit->interval_ms, handler, arg);
}

bool retransmit_again(struct retransmit *retransmit, unsigned ceiling_ms, loop_handler *handler,
		      void *arg)
{
	unsigned doubled = 2 * retransmit->interval_ms;

	if (!retransmit->left_ms)
		return false;
	retransmit_start(retransmit, doubled < ceiling_ms ? doubled : ceiling_ms,
			 retransmit->left_ms, handler, arg);
	return true;
}

void retransmit_free(struct retransmit *retransmit)
{
	timer_stop(&retransmit->timer);
	retransmit_keep(retransmit, (struct str){ 0 });
}
