/*
 * The UDP datagrams to and from the SMFs, as libpcap sees them on one interface. A capture that
 * cannot start, or fails, raises the alarm pfcp_capture and is tried again each second.
 */
#pragma once

#include "pcscf/pcrf/pfcp/fragments.h"
#include "pcscf/pcrf/pfcp/settings.h"

struct capture;

struct capture_handlers {
	datagram_handler *datagram; /* never one that may have come out of a user's tunnel */
	/*
	 * Packets may have been missed since any of the datagrams so far. The cause is a static
	 * word.
	 */
	void (*gap)(void *arg, const char *cause);
	void *arg;
};

struct capture_stats {
	uint64_t dropped;   /* by the kernel or the network card */
	uint64_t tunnelled; /* this and the rest were not believed; see enum passage */
	uint64_t forwarded;
	uint64_t spoofed;
	uint64_t ambiguous;
};

/* The settings must outlive it. NULL only if memory is short. */
struct capture *capture_new(const struct pfcp_settings *settings,
			    const struct capture_handlers *handlers);
void capture_free(struct capture *capture);

/* Hands over now what has arrived. False if more is waiting, or if nothing is being captured. */
bool capture_catch_up(struct capture *capture);

/* Why nothing is being captured, or NULL. */
const char *capture_problem(const struct capture *capture);
struct capture_stats capture_stats(const struct capture *capture);
