/* Private: the DNS questions that one name has raised, each with its last good answer. */
#pragma once

#include "pcscf/base/loop.h"
#include "pcscf/sip/resolver/dns.h"

/* In place of a type of record: the name's addresses in /etc/hosts. */
#define TYPE_HOSTS ns_t_invalid

struct question {
	struct question *next;
	struct questions *set;
	struct dns_query *query; /* while a name server is being asked */
	bool needed;             /* by the current pass */
	bool overdue;            /* the query is waited for no longer */
	bool failed;             /* the last query got no answer, or none in time */

	const char *problem;
	int64_t answered_ms; /* 0: never */
	uint32_t ttl_s;
	struct record *records;
	size_t count;

	ns_type type;
	char name[];
};

/* The owner sets all but the list. */
struct questions {
	struct dns *dns;
	loop_handler *on_answer; /* may be called from within questions_need(), and so must defer */
	void *arg;
	uint32_t max_ttl_s;
	struct question *list;
};

/* What is known so far; never NULL. If that is nothing, or has expired, a name server is asked. */
const struct question *questions_need(struct questions *set, const struct dns_question *asked);
/* Ends a pass: forgets the questions that it has not needed. Outside a pass, that is all. */
void questions_sweep(struct questions *set);

/* Whether a query is worth waiting for. One that failed last time is, only for want of better. */
bool questions_pending(const struct questions *set, bool desperate);
void questions_stop_waiting(struct questions *set);
/* The answers lead nowhere, so they are kept only as briefly as any may be. */
void questions_expire_soon(struct questions *set);
/* When the first of the answers expires; INT64_MAX if all are being asked for. */
int64_t questions_expiry_ms(const struct questions *set);
/* Why a question has no answer, which is different from an answer with no records; or NULL. */
const char *questions_failure(const struct questions *set);
