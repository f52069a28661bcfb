#include "pcscf/sip/transport/resolver.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <utlist.h>

#include "pcscf/base/loop.h"

enum {
	THREADS_MAX = 8,
	URGENT_THREADS_MAX = 16
};

struct job {
	struct job *prev, *next;
	uint64_t number;
	char name[256];
};

struct answer {
	uint64_t number;
	struct resolution resolution;
};

struct resolver {
	struct key_table queries; /* these two are the loop's alone */
	uint64_t last_number;

	pthread_mutex_t lock;
	struct job *jobs;
	unsigned threads;
	struct mailbox *answers; /* NULL once the loop has let go */
};

static struct key key_of_number(uint64_t number)
{
	return (struct key){ { number, 0 } };
}

static void on_answer(void *arg, void *value)
{
	struct resolver *resolver = arg;
	const struct answer *answer = value;
	struct query *query = key_table_find(&resolver->queries, key_of_number(answer->number));

	if (!query)
		return;
	resolver_cancel(resolver, query);
	query->handler(query->arg, &answer->resolution);
}

struct resolver *resolver_new(void)
{
	struct resolver *resolver = malloc(sizeof *resolver);

	if (!resolver)
		return NULL;
	*resolver = (struct resolver){
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.answers = mailbox_new(sizeof(struct answer), on_answer, resolver),
	};
	if (resolver->answers)
		return resolver;
	free(resolver);
	return NULL;
}

static void unlock_and_free_if_unused(struct resolver *resolver)
{
	bool unused = !resolver->answers && !resolver->threads;

	pthread_mutex_unlock(&resolver->lock);
	if (!unused)
		return;
	pthread_mutex_destroy(&resolver->lock);
	free(resolver);
}

static struct job *take_job(struct resolver *resolver)
{
	struct job *job = resolver->jobs;

	if (job)
		DL_DELETE(resolver->jobs, job);
	return job;
}

void resolver_free(struct resolver *resolver)
{
	if (!resolver)
		return;
	key_table_free(&resolver->queries);
	pthread_mutex_lock(&resolver->lock);
	while (resolver->jobs)
		free(take_job(resolver));
	mailbox_free(resolver->answers);
	resolver->answers = NULL;
	unlock_and_free_if_unused(resolver);
}

static struct resolution resolve(const char *name)
{
	struct addrinfo *list = NULL;
	int rc = getaddrinfo(name, NULL, &(struct addrinfo){ .ai_socktype = SOCK_DGRAM }, &list);
	struct resolution found = { .problem = gai_strerror(rc) };

	if (rc)
		return found;
	for (const struct addrinfo *i = list; i && found.count < ADDRESSES_MAX; i = i->ai_next)
		found.addresses[found.count++] = addr_from_socket(i->ai_addr);
	freeaddrinfo(list);
	return found;
}

static void *work(void *arg)
{
	struct resolver *resolver = arg;
	struct job *job;

	pthread_mutex_lock(&resolver->lock);
	while ((job = take_job(resolver))) {
		struct answer answer = { .number = job->number };

		pthread_mutex_unlock(&resolver->lock);
		answer.resolution = resolve(job->name);
		free(job);
		pthread_mutex_lock(&resolver->lock);
		if (resolver->answers)
			mailbox_post(resolver->answers, &answer);
	}
	resolver->threads--;
	unlock_and_free_if_unused(resolver);
	return NULL;
}

/* Takes the job over, unless there is no thread to do it. */
static bool enqueue(struct resolver *resolver, struct job *job, bool urgent)
{
	pthread_t thread;
	bool taken;

	pthread_mutex_lock(&resolver->lock);
	if (resolver->threads < (urgent ? URGENT_THREADS_MAX : THREADS_MAX) &&
	    pthread_create(&thread, NULL, work, resolver) == 0) {
		pthread_detach(thread);
		resolver->threads++;
	}
	taken = resolver->threads > 0;
	if (taken && urgent)
		DL_PREPEND(resolver->jobs, job);
	else if (taken)
		DL_APPEND(resolver->jobs, job);
	pthread_mutex_unlock(&resolver->lock);
	return taken;
}

int resolver_start(struct resolver *resolver, struct query *query, const char *name, bool urgent,
		   query_handler *handler, void *arg)
{
	struct job *job = malloc(sizeof *job);

	resolver_cancel(resolver, query);
	if (!job)
		return -ENOMEM;
	job->number = ++resolver->last_number;
	str_copy(job->name, sizeof job->name, str_of(name));
	query->handler = handler;
	query->arg = arg;
	if (key_table_add(&resolver->queries, &query->by_number, key_of_number(job->number)) == 0 &&
	    enqueue(resolver, job, urgent))
		return 0;
	resolver_cancel(resolver, query);
	free(job);
	return -ENOMEM;
}

void resolver_cancel(struct resolver *resolver, struct query *query)
{
	key_table_remove(&resolver->queries, &query->by_number);
}
