#include "diameter/failure.h"

#include <ctype.h>
#include <unistd.h>

#include "diameter/codec.h"
#include "diameter/dictionary.h"
#include "diameter/tls.h"

/* Results that only a CEA has (RFC 6733 7.1). */
enum {
	TOO_BUSY = 3004,
	UNKNOWN_PEER = 3010,
	ELECTION_LOST = 4003,
	NO_COMMON_APPLICATION = 5010,
	NO_COMMON_SECURITY = 5017
};

__attribute__((format(printf, 2, 3))) static struct failure say(enum failure_kind kind,
								const char *format, ...)
{
	struct failure failure = { .kind = kind };
	va_list args;

	va_start(args, format);
	vsnprintf(failure.reason.text, sizeof failure.reason.text, format, args);
	va_end(args);
	return failure;
}

void failure_update(struct failure *known, const struct failure *news)
{
	if (news->kind == FAILURE_EFFECT && known->kind == FAILURE_CAUSE)
		known->kind = FAILURE_PLAIN; /* that attempt is over */
	else if (news->reason.text[0])
		*known = *news;
}

struct failure failure_of_watchdog(void)
{
	return say(FAILURE_EFFECT, "it does not answer the watchdog");
}

struct failure failure_of_credentials(const char *fault)
{
	return say(FAILURE_PLAIN, "TLS has nothing to work with: %s", fault);
}

struct failure failure_of_system(int error_number)
{
	return say(FAILURE_PLAIN, "this host cannot connect: %s", strerror(error_number));
}

/* The value of a base AVP at the top of the message, or NULL. */
static const union avp_value *find_value(struct msg *msg, avp_code_t code)
{
	for (struct avp *avp = avp_first(msg); avp; avp = avp_next(avp)) {
		struct avp_hdr *header;

		if (fd_msg_avp_hdr(avp, &header) == 0 && header->avp_code == code &&
		    !(header->avp_flags & AVP_FLAG_VENDOR))
			return header->avp_value;
	}
	return NULL;
}

/* A peer's text, cut short and made printable. */
struct quote {
	char s[256];
};

static struct quote quote(const union avp_value *value)
{
	struct quote text = { "" };

	for (size_t i = 0; value && i < value->os.len && i < sizeof text.s - 1; i++)
		text.s[i] = (char)(isprint(value->os.data[i]) ? value->os.data[i] : '?');
	return text;
}

static struct failure refusal(const struct diameter_peer_config *peer, uint32_t result,
			      struct msg *cea)
{
	struct quote remark = quote(find_value(cea, AC_ERROR_MESSAGE));

	switch (result) {
	case TOO_BUSY:
		return say(FAILURE_CAUSE, "it refused us with 3004 (too busy)");
	case UNKNOWN_PEER:
		return say(FAILURE_CAUSE,
			   "it refused us with 3010 (unknown peer): add %s to its peers, or set "
			   "[rx] identity to a name that it knows",
			   fd_g_config->cnf_diamid);
	case ELECTION_LOST:
		return say(FAILURE_CAUSE, "it refused us with 4003 (election lost): let it wait "
					  "for our connection, as we accept none");
	case NO_COMMON_APPLICATION:
		return say(FAILURE_CAUSE,
			   "it refused us with 5010 (no common application): enable Rx there, or "
			   "correct [pcrf %s] address",
			   peer->name);
	case NO_COMMON_SECURITY:
		return say(FAILURE_CAUSE,
			   "it refused us with 5017 (no common security): make [pcrf %s] tls, and "
			   "the port, agree with what it requires of us",
			   peer->name);
	default:
		return say(FAILURE_CAUSE, "it refused us with %u (%s)%s%s", result,
			   rx_result_text(result), remark.s[0] ? ": " : "", remark.s);
	}
}

static struct failure of_cea(const struct diameter_peer_config *peer, struct msg *cea)
{
	const union avp_value *result = find_value(cea, AC_RESULT_CODE);
	struct quote name = quote(find_value(cea, AC_ORIGIN_HOST));

	if (result && result->u32 != RX_SUCCESS)
		return refusal(peer, result->u32, cea);
	if (name.s[0] && strcasecmp(name.s, peer->name) != 0)
		return say(FAILURE_CAUSE,
			   "it calls itself %s: rename the section to [pcrf %s], or correct its "
			   "address",
			   name.s, name.s);
	/* This stands only if the library does not go on to report success. */
	return say(FAILURE_CAUSE, "its CEA lacks a required AVP, or has an invalid one");
}

static struct failure of_dpr(struct msg *dpr)
{
	static const char *const causes[] = {
		[ACV_DC_REBOOTING] = "REBOOTING",
		[ACV_DC_BUSY] = "BUSY",
		[ACV_DC_NOT_FRIEND] = "DO_NOT_WANT_TO_TALK_TO_YOU",
	};
	const union avp_value *cause = find_value(dpr, AC_DISCONNECT_CAUSE);

	if (!cause)
		return (struct failure){ 0 }; /* the library refuses it, and the link stays */
	return say(FAILURE_PLAIN, "it disconnected with the cause %s",
		   cause->u32 < COUNT_OF(causes) ? causes[cause->u32] : "unknown");
}

/* The library drops the link over this, without a word. */
static struct failure of_watchdog(const struct peer_hdr *link, struct msg *msg)
{
	const union avp_value *state_id = find_value(msg, AC_ORIGIN_STATE_ID);
	uint32_t known = link->info.runtime.pir_orstate;

	if (!state_id || !known || state_id->u32 == known)
		return (struct failure){ 0 };
	return say(FAILURE_PLAIN, "it has restarted: its Origin-State-Id has changed");
}

struct failure failure_of_message(const struct diameter_peer_config *peer, struct peer_hdr *link,
				  struct msg *msg)
{
	struct msg_hdr *header;
	bool request;

	fd_msg_hdr(msg, &header);
	request = header->msg_flags & CMD_FLAG_REQUEST;
	if (header->msg_code == CC_DEVICE_WATCHDOG)
		return of_watchdog(link, msg);
	if (header->msg_code == CC_DISCONNECT_PEER && request)
		return of_dpr(msg);
	if (header->msg_code == CC_CAPABILITIES_EXCHANGE && !request &&
	    fd_peer_get_state(link) == STATE_WAITCEA)
		return of_cea(peer, msg);
	return (struct failure){ 0 };
}

/* The library keeps errno to itself, so see whether such a socket can be had at all. */
static struct failure of_connect(const struct diameter_peer_config *peer)
{
	int fd = socket(peer->endpoint.address.ss_family, SOCK_STREAM | SOCK_CLOEXEC,
			peer->endpoint.sctp ? IPPROTO_SCTP : IPPROTO_TCP);

	if (fd < 0 && peer->endpoint.sctp && (errno == EPROTONOSUPPORT || errno == ESOCKTNOSUPPORT))
		return say(FAILURE_PLAIN,
			   "the kernel has no SCTP: load its module sctp, or change [pcrf %s] "
			   "transport",
			   peer->name);
	if (fd < 0)
		return failure_of_system(errno);
	close(fd);
	return say(FAILURE_PLAIN, "the connection was refused, or the address is unreachable");
}

static struct failure of_handshake(const struct diameter_peer_config *peer)
{
	struct diameter_error objection = tls_objection();

	if (objection.text[0])
		return say(FAILURE_CAUSE, "the TLS handshake failed: %s", objection.text);
	return say(FAILURE_CAUSE,
		   "the TLS handshake failed: [pcrf %s] address must have its TLS port, and it "
		   "must accept our certificate",
		   peer->name);
}

static struct failure of_break(const struct diameter_peer_config *peer, int state)
{
	if (state == STATE_SUSPECT)
		return failure_of_watchdog();
	if (state != STATE_WAITCEA && state != STATE_WAITCNXACK)
		return say(FAILURE_EFFECT, "the connection was broken");
	return say(FAILURE_EFFECT,
		   "it hung up without answering our CER: it may not accept [rx] %s, or [pcrf %s] "
		   "tls may be wrong",
		   peer->tls ? "tls_certificate" : "identity", peer->name);
}

static struct failure of_timeout(const struct diameter_peer_config *peer, int state)
{
	if (state == STATE_SUSPECT)
		return failure_of_watchdog();
	if (state == STATE_WAITCEA)
		return say(FAILURE_EFFECT, "it does not answer our CER");
	return say(FAILURE_EFFECT, "it does not answer the attempt to connect%s",
		   peer->tls ? ", or the TLS handshake" : "");
}

struct failure failure_of_library(const struct diameter_peer_config *peer, const char *text,
				  int state)
{
	if (strstr(text, "All connection attempts failed"))
		return of_connect(peer);
	if (strstr(text, "TLS Handshake failed"))
		return of_handshake(peer);
	if (strstr(text, "TLS"))
		return say(FAILURE_CAUSE,
			   "it wants TLS after the CEA: set [pcrf %s] tls, and use its TLS port",
			   peer->name);
	if (strstr(text, "connection was broken"))
		return of_break(peer, state);
	if (strstr(text, "Timeout"))
		return of_timeout(peer, state);
	if (strstr(text, "processing incoming CEA"))
		return (struct failure){ 0 }; /* we have read that CEA, and a break follows */
	return say(FAILURE_EFFECT, "%s", text);
}
