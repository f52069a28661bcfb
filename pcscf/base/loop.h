/*
 * The process's one event loop, over libev. Timers and watches are embedded in their owners, who
 * stop them in their destructors; stopping a zeroed one is harmless. Only mailbox_post() may be
 * called from another thread.
 */
#pragma once

#include <ev.h>
#include <stdbool.h>
#include <stdint.h>

typedef void loop_handler(void *arg);

/* Also ignores SIGPIPE. Call it before anything else here. */
int loop_init(void);
void loop_run(void);
/* Makes loop_run() return, once the handlers that are due have run. */
void loop_stop(void);
void loop_free(void);

/* Runs the handler in the loop whenever the signal arrives. */
int loop_on_signal(int signal, loop_handler *handler, void *arg);

/* Fires once for each start. A step of the wall clock does not move it. */
struct timer {
	ev_timer ev;
	loop_handler *handler;
};

/* Restarts it, if it is running. With 0 ms it fires in the loop's next turn. */
void timer_start(struct timer *timer, int64_t ms, loop_handler *handler, void *arg);
void timer_stop(struct timer *timer);
bool timer_running(const struct timer *timer);
int64_t timer_remaining_ms(const struct timer *timer);

enum {
	WATCH_READ = 1,
	WATCH_WRITE = 2
};
typedef void watch_handler(void *arg, int events);

struct watch {
	ev_io ev;
	watch_handler *handler;
};

/* Starts watching, or changes what is watched. Stop it before closing the descriptor. */
void watch_start(struct watch *watch, int fd, int events, watch_handler *handler, void *arg);
void watch_stop(struct watch *watch);

/* Carries plain values of one size from other threads into the loop, in order. */
struct mailbox;
typedef void mailbox_handler(void *arg, void *value);

struct mailbox *mailbox_new(size_t value_size, mailbox_handler *handler, void *arg);
/* Copies the value. -ENOMEM. */
int mailbox_post(struct mailbox *mailbox, const void *value);
/* Handles now what has been posted so far. Not from the mailbox's own handler. */
void mailbox_drain(struct mailbox *mailbox);
/* Once no thread can post any more. Values still waiting are dropped. */
void mailbox_free(struct mailbox *mailbox);
