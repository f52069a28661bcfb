#include "tools/lab/load/requests.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "pcscf/sip/message/name_addr.h"
#include "tools/lab/common/headers.h"

#define ANONYMOUS "\"Anonymous\" <sip:anonymous@anonymous.invalid>"
#define NO_BODY "Content-Length: 0\r\n\r\n"

enum {
	MILLION = 1000000
};

static void write_start(struct buf *out, const struct sender *sender, const char *method,
			const char *uri, unsigned cseq)
{
	buf_printf(out,
		   "%s %s SIP/2.0\r\n"
		   "Via: SIP/2.0/UDP %s;branch=z9hG4bK%s.%u;rport\r\n"
		   "Max-Forwards: 70\r\n"
		   "Call-ID: %s\r\n"
		   "CSeq: %u %s\r\n",
		   method, uri, sender->address.s, sender->id, cseq, sender->id, cseq, method);
}

static void write_instance(struct buf *out, const struct sender *sender)
{
	buf_printf(out, ";+sip.instance=\"<urn:gsma:imei:%.8s-%.6s-0>\"\r\n", sender->imei,
		   sender->imei + 8);
}

void write_register(struct buf *out, const struct sender *sender, unsigned cseq, unsigned expires)
{
	char uri[64];

	snprintf(uri, sizeof uri, "sip:%s", sender->domain);
	write_start(out, sender, "REGISTER", uri, cseq);
	buf_printf(out,
		   "From: <sip:%s@%s>;tag=%s\r\n"
		   "To: <sip:%s@%s>\r\n"
		   "Expires: %u\r\n"
		   "Contact: <sip:%s@%s;sos>",
		   sender->imsi, sender->domain, sender->id, sender->imsi, sender->domain, expires,
		   sender->imsi, sender->address.s);
	write_instance(out, sender);
	buf_add_text(out, NO_BODY);
}

static void write_call_start(struct buf *out, const struct sender *sender, const char *method,
			     const char *uri)
{
	write_start(out, sender, method, uri, 1);
	buf_printf(out,
		   "Route: <sip:%s;lr>\r\n"
		   "From: " ANONYMOUS ";tag=%s\r\n"
		   "To: <%s>\r\n",
		   sender->pcscf.s, sender->id, uri);
}

void write_invite(struct buf *out, const struct sender *sender, const char *uri, bool to_cancel,
		  int64_t wall_us)
{
	int ip_len = (int)strcspn(sender->address.s, ":");
	char sdp[256];
	int sdp_len =
		snprintf(sdp, sizeof sdp,
			 "v=0\r\no=- 1 1 IN IP4 %.*s\r\ns=-\r\nc=IN IP4 %.*s\r\nt=0 0\r\n"
			 "m=audio 40000 RTP/AVP 96\r\nb=AS:41\r\na=rtpmap:96 AMR-WB/16000\r\n",
			 ip_len, sender->address.s, ip_len, sender->address.s);

	write_call_start(out, sender, "INVITE", uri);
	buf_printf(out, "Contact: <sip:%s>", sender->address.s);
	write_instance(out, sender);
	if (to_cancel)
		buf_add_text(out, "Subject: " SUBJECT_CANCEL "\r\n");
	buf_printf(out,
		   "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010019B01\r\n"
		   "Timestamp: %" PRId64 ".%06" PRId64 "\r\n"
		   "Content-Type: application/sdp\r\n"
		   "Content-Length: %d\r\n\r\n%s",
		   wall_us / MILLION, wall_us % MILLION, sdp_len, sdp);
}

void write_cancel(struct buf *out, const struct sender *sender, const char *uri)
{
	write_call_start(out, sender, "CANCEL", uri);
	buf_add_text(out, NO_BODY);
}

/* A suffix makes a new transaction of the INVITE's branch. */
static void write_sequel(struct buf *out, const struct message *response, const char *method,
			 enum header target, const char *branch_suffix, unsigned cseq)
{
	const sip_via_t *via = response->via;
	struct name_addr to = { 0 };

	if (message_name_addr(response, target, &to))
		message_name_addr(response, H_TO, &to);
	buf_printf(out,
		   "%s %.*s SIP/2.0\r\n"
		   "Via: SIP/2.0/UDP %s:%s;branch=%s%s;rport\r\n"
		   "Max-Forwards: 70\r\n"
		   "From: %.*s\r\n"
		   "To: %.*s\r\n"
		   "Call-ID: %s\r\n"
		   "CSeq: %u %s\r\n",
		   method, STR_ARG(to.uri), via->v_host, via->v_port ? via->v_port : "5060",
		   via->v_branch ? via->v_branch : "", branch_suffix,
		   STR_ARG(message_value(response, H_FROM)), STR_ARG(message_value(response, H_TO)),
		   response->call_id, cseq, method);
}

static void write_in_dialog(struct buf *out, const struct message *response, const char *method,
			    unsigned cseq)
{
	write_sequel(out, response, method, H_CONTACT, method, cseq);
	if (message_has(response, H_RECORD_ROUTE)) {
		buf_add_text(out, "Route: ");
		items_write(out, response, H_RECORD_ROUTE, ORDER_REVERSED);
		buf_add_text(out, "\r\n");
	}
	buf_add_text(out, NO_BODY);
}

void write_ack(struct buf *out, const struct message *response, const struct addr *pcscf)
{
	if (response->status < 300) {
		write_in_dialog(out, response, "ACK", response->cseq);
		return;
	}
	write_sequel(out, response, "ACK", H_TO, "", response->cseq);
	buf_printf(out, "Route: <sip:%s;lr>\r\n" NO_BODY, addr_text(pcscf).s);
}

void write_bye(struct buf *out, const struct message *response)
{
	write_in_dialog(out, response, "BYE", response->cseq + 1);
}

bool read_timestamp(const struct message *invite, int64_t *wall_us)
{
	struct str fraction = named_value(invite, "Timestamp");
	struct str whole = str_cut(&fraction, '.');
	uint64_t seconds, micros;

	if (fraction.len != 6 || str_to_number(whole, INT64_MAX / MILLION - 1, &seconds) ||
	    str_to_number(fraction, MILLION, &micros))
		return false;
	*wall_us = (int64_t)(seconds * MILLION + micros);
	return true;
}
