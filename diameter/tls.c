#include "diameter/tls.h"

#include <sys/stat.h>
#include <utlist.h>

#include "diameter/credentials.h"

/* What stat() says of the three files: enough to notice that one was replaced or edited. */
struct stamp {
	int64_t numbers[DIAMETER_TLS_FILES][4];
};

/* Credentials that the library has had. They stay, because a connection may still refer to them. */
struct installed {
	struct credentials *credentials;
	struct installed *next;
};

static char *paths[DIAMETER_TLS_FILES];
static struct stamp last_seen, last_read;
static struct credentials *on_disk; /* NULL while the files are unusable */
static struct installed *installed; /* those in force first */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct diameter_tls_verdict published;

static _Thread_local struct diameter_error objection;

struct diameter_tls_verdict diameter_tls_verdict(void)
{
	struct diameter_tls_verdict verdict;

	pthread_mutex_lock(&lock);
	verdict = published;
	pthread_mutex_unlock(&lock);
	return verdict;
}

bool tls_is_ready(void)
{
	return installed != NULL;
}

struct diameter_error tls_objection(void)
{
	return objection;
}

/* The library decides, as only it knows whom the session is with. We find the words. */
static int verify_peer(gnutls_session_t session)
{
	int rc = fd_tls_verify_credentials_2(session);
	unsigned status = 0;

	if (rc == 0 || gnutls_certificate_verify_peers2(session, &status) != 0)
		return rc;
	snprintf(objection.text, sizeof objection.text, "its certificate %s",
		 status ? credentials_status_text(status)
			: "is not issued to the NAME of its section [pcrf NAME]");
	return rc;
}

static void install(struct credentials *credentials)
{
	gnutls_certificate_credentials_t gnutls = credentials_for_gnutls(credentials);
	struct installed *entry = malloc(sizeof *entry);

	if (!entry)
		return;
	entry->credentials = credentials;
	LL_PREPEND(installed, entry);
	gnutls_certificate_set_verify_function(gnutls, verify_peer);
	gnutls = __atomic_exchange_n(&fd_g_config->cnf_sec_data.credentials, gnutls,
				     __ATOMIC_RELEASE);
	if (entry->next)
		return;
	/* These were the library's own, empty and unused. */
	gnutls_certificate_free_credentials(gnutls);
	fd_g_config->cnf_sec_data.tls_disabled = 0;
}

static bool is_in_force(const struct credentials *credentials)
{
	return installed && installed->credentials == credentials;
}

/* Faulty credentials do not replace sound ones. */
static bool is_improvement(const struct diameter_tls_verdict *verdict)
{
	return !verdict->fault.text[0] || !installed ||
	       credentials_judge(installed->credentials, fd_g_config->cnf_diamid).fault.text[0];
}

static struct stamp stamp_files(void)
{
	struct stamp stamp = { 0 };

	for (size_t i = 0; i < DIAMETER_TLS_FILES; i++) {
		struct stat status;

		if (stat(paths[i], &status) != 0)
			continue;
		stamp.numbers[i][0] = (int64_t)status.st_ino;
		stamp.numbers[i][1] = status.st_size;
		stamp.numbers[i][2] = status.st_ctim.tv_sec;
		stamp.numbers[i][3] = status.st_ctim.tv_nsec;
	}
	return stamp;
}

static void examine_files(void)
{
	struct diameter_tls_verdict verdict = { 0 };

	if (!on_disk || memcmp(&last_seen, &last_read, sizeof last_read) != 0) {
		if (!is_in_force(on_disk))
			credentials_free(on_disk);
		on_disk = credentials_read((const char *const *)paths, &verdict);
		last_read = last_seen;
	}
	if (on_disk)
		verdict = credentials_judge(on_disk, fd_g_config->cnf_diamid);
	if (on_disk && !is_in_force(on_disk) && is_improvement(&verdict))
		install(on_disk);

	pthread_mutex_lock(&lock);
	published = verdict;
	pthread_mutex_unlock(&lock);
}

/* Files that have just changed are left for the next round: a renewal writes two, one by one. */
void tls_refresh(void)
{
	struct stamp before = last_seen;

	if (!paths[0])
		return;
	last_seen = stamp_files();
	if (memcmp(&before, &last_seen, sizeof before) == 0)
		examine_files();
}

int tls_start(const struct diameter_config *config)
{
	const char *given[] = { config->tls_certificate, config->tls_key, config->tls_ca };

	if (!config->tls_certificate)
		return 0;
	for (size_t i = 0; i < DIAMETER_TLS_FILES; i++) {
		paths[i] = strdup(given[i]);
		if (!paths[i])
			return -ENOMEM;
	}
	if (gnutls_priority_init(&fd_g_config->cnf_sec_data.prio_cache, "NORMAL", NULL) != 0)
		return -ENOMEM;
	last_seen = stamp_files();
	examine_files();
	return 0;
}
