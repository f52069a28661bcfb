/* Stands in for diameter/node.h: one PCRF, always connected, that answers in the next turn. */
#pragma once

#include "diameter/message.h"

#define MOCK_IMSI "001010000000001"
#define MOCK_MSISDN "12025550100"

enum {
	MOCK_SILENT = 0,
	MOCK_UNDELIVERED = 1
};

/* For the AARs from now on: one of the above, or a result code. STRs always succeed. */
void mock_pcrf_answer_with(uint32_t result);
/* Sends an ASR with that cause, or a RAR with that action, for the session last heard of. */
void mock_pcrf_request(enum rx_command command, uint32_t value);
