/*
 * Learns from Gx who owns each address, and adds the owner's identities to the Rx answers that ask
 * for them, as TS 29.214 would have the PCRF do.
 *
 * The PCRF must never suffer from it. Open5GS aborts if an extension reports a failure, so this one
 * reports none: it says why on stderr, and stays off.
 */
#include <stdatomic.h>

#include "diameter/identities/avps.h"

#define EXPORTED __attribute__((visibility("default")))
#define IGNORED __attribute__((unused))
#define SAY(...) fprintf(stderr, "pcscf-identities: " __VA_ARGS__)

enum {
	RX_APPLICATION = 16777236,
	GX_APPLICATION = 16777238,
	AA_COMMAND = 265,
	CREDIT_CONTROL_COMMAND = 272,
	DEFAULT_SESSIONS = 100000,
	MOST_SESSIONS = 1000000
};

/*
 * Written out, because freeDiameter's EXTENSION_ENTRY fails in any version but that of the
 * build.
 */
EXPORTED int fd_ext_init(int major, int minor, char *setting);
EXPORTED void fd_ext_fini(void);

/* Set before the PCRF's threads start, and cleared after they have ended. */
static struct owners *owners;
static struct disp_hdl *request_handler;
static struct fd_hook_hdl *answer_hook;

static bool is_request(struct msg *msg, application_id_t application, command_code_t command)
{
	struct msg_hdr *header;

	return fd_msg_hdr(msg, &header) == 0 && header->msg_flags & CMD_FLAG_REQUEST &&
	       header->msg_appl == application && header->msg_code == command;
}

static void disown(const struct addresses *addresses)
{
	owners_release(owners, addresses, (struct session_id){ 0 });
}

static void claim(const struct summary *ccr)
{
	static atomic_flag said = ATOMIC_FLAG_INIT;

	if (owners_claim(owners, ccr->session, &ccr->addresses, &ccr->identities) &&
	    !atomic_flag_test_and_set(&said))
		SAY("the table is full, so the oldest sessions lose their identities; "
		    "raise sessions= in the LoadExtension line\n");
}

/* Only a CCR-Initial gives an address an owner, but any CCR can show that the owner has gone. */
static void follow_ccr(struct msg *request)
{
	struct summary ccr = avps_summarise(request);

	if (ccr.ambiguous) {
		owners_end(owners, ccr.session);
		avps_each_address(request, disown);
	} else if (ccr.request_type == INITIAL_REQUEST) {
		claim(&ccr);
	} else if (ccr.request_type == TERMINATION_REQUEST) {
		owners_end(owners, ccr.session);
	} else if (ccr.releases_address) {
		disown(&ccr.addresses);
	} else {
		owners_release(owners, &ccr.addresses, ccr.session);
	}
}

static void follow_cca(struct msg *answer, struct msg *request)
{
	struct summary ccr = avps_summarise(request);

	if (ccr.request_type != INITIAL_REQUEST)
		return;
	if (avps_summarise(answer).succeeded)
		owners_accept(owners, ccr.session);
	else
		owners_end(owners, ccr.session);
}

/* An answer with any identity of the PCRF's own gets none: the two might be different people's. */
static void complete_aaa(struct msg *answer, struct msg *request)
{
	struct summary aar = avps_summarise(request), aaa = avps_summarise(answer);
	struct identities identities;

	if (aar.asks_identities && !aar.ambiguous && aaa.succeeded && !aaa.has_identities &&
	    owners_find(owners, &aar.addresses, &identities))
		avps_add_identities(answer, request, &identities);
}

/* Runs before the PCRF's own handlers, and leaves the message to them. */
static int on_dispatch(struct msg **msg, IGNORED struct avp *avp, IGNORED struct session *session,
		       IGNORED void *context, IGNORED enum disp_action *action)
{
	if (is_request(*msg, GX_APPLICATION, CREDIT_CONTROL_COMMAND))
		follow_ccr(*msg);
	return 0;
}

static void on_sending(IGNORED enum fd_hook_type type, struct msg *msg,
		       IGNORED struct peer_hdr *peer, IGNORED void *other,
		       IGNORED struct fd_hook_permsgdata *data, IGNORED void *context)
{
	struct msg *request;

	if (fd_msg_answ_getq(msg, &request) != 0 || !request)
		return;
	if (is_request(request, GX_APPLICATION, CREDIT_CONTROL_COMMAND))
		follow_cca(msg, request);
	else if (is_request(request, RX_APPLICATION, AA_COMMAND))
		complete_aaa(msg, request);
}

/* The setting is the optional second string of the LoadExtension line. */
static size_t max_sessions(const char *setting)
{
	static const char key[] = "sessions=";
	char *end = NULL;
	long number = 0;

	if (!setting)
		return DEFAULT_SESSIONS;
	if (strncmp(setting, key, strlen(key)) == 0)
		number = strtol(setting + strlen(key), &end, 10);
	if (number >= 1 && number <= MOST_SESSIONS && *end == '\0')
		return (size_t)number;
	SAY("the setting in the LoadExtension line is ignored: write \"sessions=N\", "
	    "with N from 1 to %d\n",
	    MOST_SESSIONS);
	return DEFAULT_SESSIONS;
}

static void start(size_t sessions)
{
	int rc = ENOMEM;

	owners = owners_new(sessions);
	if (owners)
		rc = fd_disp_register(on_dispatch, DISP_HOW_ANY, NULL, NULL, &request_handler);
	if (rc == 0)
		rc = fd_hook_register(1U << HOOK_MESSAGE_SENDING, on_sending, NULL, NULL,
				      &answer_hook);
	if (rc == 0) {
		SAY("on, version " PCSCF_VERSION ", for up to %zu sessions\n", sessions);
		return;
	}
	SAY("off, so Rx answers get no identities: %s\n", strerror(rc));
	fd_ext_fini();
}

int fd_ext_init(int major, int minor, char *setting)
{
	if (major != 1 || (minor != 2 && minor != 5))
		SAY("off, so Rx answers get no identities: this is freeDiameter %d.%d, "
		    "and only 1.2 and 1.5 are known to be safe\n",
		    major, minor);
	else if (owners)
		SAY("already on; the second LoadExtension line is ignored\n");
	else
		start(max_sessions(setting));
	return 0;
}

void fd_ext_fini(void)
{
	if (answer_hook)
		fd_hook_unregister(answer_hook);
	if (request_handler)
		fd_disp_unregister(&request_handler, NULL);
	owners_free(owners);
	answer_hook = NULL;
	request_handler = NULL;
	owners = NULL;
}
