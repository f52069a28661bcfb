#include "pcscf/sip/resolver/questions.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "pcscf/base/clock.h"

enum {
	MIN_TTL_S = 1, /* some name servers give 0 */
	FAILURE_TTL_S = 5,
	QUESTIONS_MAX = 128
};

static int64_t expiry_ms(const struct question *question)
{
	uint32_t max_s = question->set->max_ttl_s;
	uint32_t ttl_s = question->ttl_s < max_s ? question->ttl_s : max_s;

	return question->answered_ms + 1000LL * (ttl_s > MIN_TTL_S ? ttl_s : MIN_TTL_S);
}

static bool has_record(const struct question *question, const struct record *record)
{
	for (size_t i = 0; i < question->count; i++) {
		const struct record *known = &question->records[i];

		if (addr_equal(&known->address, &record->address) &&
		    known->priority == record->priority && known->weight == record->weight &&
		    known->transport == record->transport && strcmp(known->name, record->name) == 0)
			return true;
	}
	return false;
}

/* A name server that rotates its records has not changed its answer. */
static bool is_unchanged(const struct question *question, const struct answer *answer)
{
	for (size_t i = 0; i < answer->count; i++)
		if (!has_record(question, &answer->records[i]))
			return false;
	return answer->count == question->count;
}

static bool keep_records(struct question *question, const struct answer *answer)
{
	size_t size = answer->count * sizeof(struct record);
	struct record *records;

	if (is_unchanged(question, answer))
		return true;
	records = malloc(size + 1);
	if (!records)
		return false;
	free(question->records);
	question->records = memcpy(records, answer->records, size);
	question->count = answer->count;
	return true;
}

/* After a failure the records that we had stay in use. */
static void take_answer(struct question *question, const struct answer *answer)
{
	question->failed = answer->failed || !keep_records(question, answer);
	question->problem = question->failed && !answer->failed ? "out of memory" : answer->problem;
	question->ttl_s = question->failed ? FAILURE_TTL_S : answer->ttl_s;
	question->answered_ms = clock_now_ms();
}

static void on_answer(void *arg, const struct answer *answer)
{
	struct question *question = arg;

	take_answer(question, answer);
	question->set->on_answer(question->set->arg);
}

static void ask(struct question *question, const struct dns_question *asked)
{
	struct answer answer;

	question->overdue = false;
	if (question->type != TYPE_HOSTS) {
		dns_ask(question->set->dns, &question->query, asked, on_answer, question);
		return;
	}
	dns_read_hosts(question->set->dns, question->name, &answer);
	take_answer(question, &answer);
}

static struct question *find_or_add(struct questions *set, const struct dns_question *asked)
{
	size_t size = strlen(asked->name) + 1;
	struct question *question;
	size_t count = 0;

	LL_FOREACH(set->list, question) {
		if (question->type == asked->type && strcmp(question->name, asked->name) == 0)
			return question;
		count += question->needed;
	}
	question = count < QUESTIONS_MAX ? calloc(1, sizeof *question + size) : NULL;
	if (!question)
		return NULL;
	question->set = set;
	question->type = asked->type;
	memcpy(question->name, asked->name, size);
	LL_PREPEND(set->list, question);
	return question;
}

const struct question *questions_need(struct questions *set, const struct dns_question *asked)
{
	static const struct question unasked = { .problem = "out of memory" };
	struct question *question = find_or_add(set, asked);

	if (!question)
		return &unasked;
	question->needed = true;
	if (!question->query && (!question->answered_ms || expiry_ms(question) <= clock_now_ms()))
		ask(question, asked);
	return question;
}

void questions_sweep(struct questions *set)
{
	struct question **link = &set->list;
	struct question *question;

	while ((question = *link)) {
		if (question->needed) {
			question->needed = false;
			link = &question->next;
			continue;
		}
		*link = question->next;
		dns_cancel(question->query);
		free(question->records);
		free(question);
	}
}

bool questions_pending(const struct questions *set, bool desperate)
{
	const struct question *question;

	LL_FOREACH(set->list, question)
		if (question->query && !question->overdue && (desperate || !question->failed))
			return true;
	return false;
}

void questions_stop_waiting(struct questions *set)
{
	struct question *question;

	LL_FOREACH(set->list, question) {
		if (!question->query)
			continue;
		question->overdue = question->failed = true;
		question->problem = "the name server does not answer";
	}
}

void questions_expire_soon(struct questions *set)
{
	struct question *question;

	LL_FOREACH(set->list, question)
		question->ttl_s = 0;
}

int64_t questions_expiry_ms(const struct questions *set)
{
	const struct question *question;
	int64_t first_ms = INT64_MAX;

	LL_FOREACH(set->list, question)
		if (!question->query && expiry_ms(question) < first_ms)
			first_ms = expiry_ms(question);
	return first_ms;
}

const char *questions_failure(const struct questions *set)
{
	const struct question *question;

	LL_FOREACH(set->list, question)
		if (question->failed)
			return question->problem;
	return NULL;
}
