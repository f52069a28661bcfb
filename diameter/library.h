/* freeDiameter's header, and what the files of this folder share besides. */
#pragma once

#include <freeDiameter/freeDiameter-host.h>
#include <freeDiameter/libfdcore.h>

#include "diameter/node.h"

/* The library exports these, but only its private header declares them. */
void fd_peer_failover_msg(struct peer_hdr *link);
int fd_psm_begin(struct peer_hdr *link);
int fd_psm_change_state(struct peer_hdr *link, int state);
int fd_rtdisp_init(void);
int fd_tls_verify_credentials_2(gnutls_session_t session);

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define IGNORED __attribute__((unused))

/*
 * The library cancels its threads when a link drops, also in the middle of our callbacks. Whatever
 * takes a lock or makes a system call there stands between these two.
 */
static inline int cancellation_hold(void)
{
	int before;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
	return before;
}

static inline void cancellation_restore(int before)
{
	pthread_setcancelstate(before, NULL);
}

/* For a thread that ends with the process. */
static inline int thread_start(void *(*run)(void *arg), void *arg)
{
	pthread_t thread;
	int rc = pthread_create(&thread, NULL, run, arg);

	return -(rc ? rc : pthread_detach(thread));
}
