/*
 * The process's Diameter node, over freeDiameter: a client of configured peers, a server of anyone
 * who connects, or both. The library can be started once in a process, so there is no object.
 *
 * All of this is called from one thread, the owner's, and only diameter_start() and
 * diameter_stop() can block it. The library's threads show in the log handler alone.
 */
#pragma once

#include <sys/socket.h>
#include <time.h>

#include "diameter/message.h"

enum {
	DIAMETER_MAX_PEERS = 64
};

struct diameter_endpoint {
	struct sockaddr_storage address;
	bool sctp;
};

struct diameter_peer_config {
	const char *name; /* the Origin-Host of its CEA */
	struct diameter_endpoint endpoint;
	bool tls;
};

enum diameter_log_level {
	DIAMETER_LOG_FATAL, /* the node has failed for good, and its links stay closed */
	DIAMETER_LOG_WARNING,
	DIAMETER_LOG_DEBUG
};

/* From any thread. The text may quote a peer. */
typedef void diameter_log_handler(enum diameter_log_level level, const char *text);

/* Needed during diameter_start() only. */
struct diameter_config {
	const char *identity;
	const char *realm;
	unsigned watchdog_seconds; /* Tw, at least 6 */
	bool gx;                   /* advertise Gx as well as Rx */
	bool keeps_sessions; /* they outlive a restart, so Origin-State-Id must not announce one */

	const struct diameter_peer_config *peers; /* numbered from 0; callers follow them */
	size_t peer_count;
	struct diameter_endpoint listen; /* with no address, nothing listens */

	const char *tls_certificate; /* PEM files: all three, or none */
	const char *tls_key;
	const char *tls_ca;

	diameter_log_handler *log;
};

struct diameter_error {
	char text[512];
};

/*
 * Also ignores SIGPIPE. 0 or a negative errno. After a failure the functions about peers still
 * work, and find each link closed.
 */
int diameter_start(const struct diameter_config *config, struct diameter_error *error);
/* Sends what is queued and says goodbye to the peers, for patience_ms at most. */
void diameter_stop(int patience_ms);

enum diameter_link {
	DIAMETER_CLOSED,
	DIAMETER_CONNECTING,
	DIAMETER_SUSPECT, /* its watchdog answer is overdue */
	DIAMETER_OPEN
};

enum diameter_link diameter_peer_link(size_t peer);
/* The number of its latest connection, from 1. It shows a break that was too short to be seen. */
uint32_t diameter_peer_connection(size_t peer);
/* Whether it announced itself as a relay, when it was last connected. */
bool diameter_peer_is_relay(size_t peer);
/* Why its link is down, and which setting may mend that. Empty if it is up, or new. */
struct diameter_error diameter_peer_failure(size_t peer);

enum diameter_tls_file {
	DIAMETER_TLS_CERTIFICATE,
	DIAMETER_TLS_KEY,
	DIAMETER_TLS_CA,
	DIAMETER_TLS_FILES
};

/* The state of the TLS files, which are read again when they change. All zero without TLS. */
struct diameter_tls_verdict {
	struct diameter_error fault; /* empty if there is none */
	time_t expires_at;           /* of our certificate or its issuers; 0 if it is unreadable */
	enum diameter_tls_file file; /* the one with the fault, or else the first to expire */
};

struct diameter_tls_verdict diameter_tls_verdict(void);

/* How many unknown mandatory or malformed AVPs were passed over. */
uint64_t diameter_ignored_avps(void);

/* A request from a peer, until it is given to diameter_answer() or diameter_ignore(). */
struct diameter_request;

/* The message's texts last as long as the request, or else until the handler returns. */
struct diameter_handlers {
	void (*request)(void *arg, size_t peer, const struct rx_message *message,
			struct diameter_request *request);
	/* Its command and Session-Id are those of our request, whatever the peer wrote. */
	void (*answer)(void *arg, size_t peer, const struct rx_message *message);
	/* The link was down, or broke: the peer may have seen the request or not. */
	void (*undelivered)(void *arg, size_t peer, const struct rx_message *request);
};

/* Readable when diameter_receive() has work. */
int diameter_descriptor(void);
void diameter_receive(const struct diameter_handlers *handlers, void *arg);

/*
 * Queues a request for that peer and no other. After patience_ms it is forgotten without a word,
 * and the library can also lose it: the caller must keep a deadline. -ENOMEM or -ENOBUFS.
 */
int diameter_send(size_t peer, const struct rx_message *request, unsigned patience_ms);
/* Queues the answer, with the request's command and Session-Id. */
int diameter_answer(struct diameter_request *request, const struct rx_message *answer);
void diameter_ignore(struct diameter_request *request);
/* Nothing leaves the queue before this, so that several messages can share the threads' waking. */
void diameter_flush(void);
