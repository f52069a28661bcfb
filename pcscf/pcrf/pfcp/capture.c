#include "pcscf/pcrf/pfcp/capture.h"

#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "pcscf/base/clock.h"
#include "pcscf/base/log.h"
#include "pcscf/base/loop.h"
#include "pcscf/management/alarm.h"
#include "pcscf/pcrf/pfcp/host.h"

enum {
	TICK_MS = 1000,
	/*
	 * Each packet takes this much of the buffer, whatever its size; it fits a slot of 16 KiB.
	 */
	SNAPSHOT = 16000,
	/*
	 * Packets that are read at once: in a turn of the loop, and before a question is answered.
	 */
	TURN_BUDGET = 256,
	CATCH_UP_BUDGET = 4096,
};

struct capture {
	const struct pfcp_settings *settings;
	struct capture_handlers handlers;
	struct fragments *fragments;
	struct capture_stats stats;
	struct timer tick;

	pcap_t *pcap;         /* NULL while it fails */
	struct error problem; /* says why */
	struct host *host;
	struct watch readable;
	unsigned drops;   /* as libpcap last counted them */
	bool before_drop; /* the buffer may still hold packets that are older than a drop */
};

static bool is_on_any(const struct capture *capture)
{
	return strcmp(capture->settings->interface, "any") == 0;
}

/* Only a first fragment shows its ports, so all UDP fragments and IPv6 extensions are let in. */
static void add_smfs(struct buf *filter, const struct addr_list *smfs)
{
	for (size_t i = 0; i < smfs->count; i++) {
		const struct addr *smf = &smfs->items[i];
		bool v4 = smf->family == AF_INET;

		buf_printf(filter, "%s(%s host %s and (udp port %u or (%s)))", i ? " or " : "",
			   v4 ? "ip" : "ip6", addr_ip_text(smf).s, pfcp_port_of(smf),
			   v4 ? "udp and ip[6:2] & 0x3fff != 0"
			      : "ip6[6] = 0 or ip6[6] = 43 or ip6[6] = 44 or ip6[6] = 60");
	}
}

/* Each "vlan" moves what follows it past one tag. */
static void write_filter(struct buf *filter, const struct capture *capture)
{
	int tags = is_on_any(capture) ? 0 : 2;

	add_smfs(filter, &capture->settings->smfs);
	for (int i = 0; i < tags; i++) {
		buf_add_text(filter, " or (vlan and (");
		add_smfs(filter, &capture->settings->smfs);
	}
	for (int i = 0; i < tags; i++)
		buf_add_text(filter, "))");
}

static int library_failure(const struct capture *capture, struct error *err)
{
	return error_set(err, -EIO, "%s", pcap_geterr(capture->pcap));
}

static int set_filter(struct capture *capture, struct error *err)
{
	struct bpf_program program = { 0 };
	struct buf text = { 0 };
	int rc = 0;

	write_filter(&text, capture);
	if (text.failed)
		rc = error_set(err, -ENOMEM, "out of memory");
	else if (pcap_compile(capture->pcap, &program, buf_text(&text), 1, PCAP_NETMASK_UNKNOWN) ||
		 pcap_setfilter(capture->pcap, &program))
		rc = library_failure(capture, err);
	pcap_freecode(&program);
	buf_free(&text);
	return rc;
}

/* In immediate mode no packet waits in the kernel, so catching up leaves nothing unread. */
static int activate(struct capture *capture, struct error *err)
{
	int status;

	pcap_set_immediate_mode(capture->pcap, true);
	pcap_set_snaplen(capture->pcap, SNAPSHOT);
	pcap_set_buffer_size(capture->pcap, (int)(capture->settings->buffer_mb << 20));
	pcap_set_promisc(capture->pcap, !is_on_any(capture)); /* for a bridge or a mirror port */
	status = pcap_activate(capture->pcap);
	if (status == PCAP_ERROR_PERM_DENIED)
		return error_set(err, -EPERM,
				 "the daemon lacks CAP_NET_RAW; under systemd, install the drop-in "
				 "identities.conf");
	if (status < 0)
		return error_set(err, -EIO, "%s (%s)", pcap_statustostr(status),
				 pcap_geterr(capture->pcap));
	if (pcap_set_datalink(capture->pcap, is_on_any(capture) ? DLT_LINUX_SLL2 : DLT_EN10MB))
		return library_failure(capture, err);
	return 0;
}

static int open_capture(struct capture *capture, struct error *err)
{
	const char *interface = capture->settings->interface;
	char why[PCAP_ERRBUF_SIZE];

	capture->host = host_new(is_on_any(capture) ? NULL : interface, err);
	if (!capture->host)
		return -EIO;
	capture->pcap = pcap_create(interface, why);
	if (!capture->pcap)
		return error_set(err, -EIO, "%s", why);
	if (activate(capture, err) || set_filter(capture, err))
		return -EIO;
	return pcap_setnonblock(capture->pcap, true, why) ? error_set(err, -EIO, "%s", why) : 0;
}

static void close_capture(struct capture *capture)
{
	watch_stop(&capture->readable);
	if (capture->pcap)
		pcap_close(capture->pcap);
	capture->pcap = NULL;
	host_free(capture->host);
	capture->host = NULL;
	capture->drops = 0;
	capture->before_drop = false;
}

static void fail(struct capture *capture)
{
	close_capture(capture);
	alarm_raise("pfcp_capture",
		    "cannot watch PFCP on %s: %s; no identities are learned meanwhile",
		    capture->settings->interface, capture->problem.text);
}

/* A user could write as the SMF to a host of their own, which would then pass for a UPF. */
static void take_ambiguous(struct capture *capture, const struct packet *packet)
{
	if (capture->settings->upfs.count || !pfcp_names_smf(capture->settings, &packet->source))
		fragments_take(capture->fragments, packet, clock_now_ms());
	else if (capture->stats.ambiguous++ == 0)
		log_warning("pfcp_upf_unlisted", log_addr("upf", &packet->destination),
			    log_text("text",
				     "this host has a tunnel, so its SMF's packets to other "
				     "hosts count only if [identities] upf lists the UPFs"));
}

// NOLINTNEXTLINE(readability-non-const-parameter): libpcap gives the type
static void on_frame(u_char *arg, const struct pcap_pkthdr *header, const u_char *frame)
{
	struct capture *capture = (void *)arg;
	struct packet packet;

	if (!packet_read(&packet, is_on_any(capture) ? FRAMING_COOKED : FRAMING_ETHERNET,
			 (struct octets){ .p = frame, .len = header->caplen }))
		return;
	switch (host_passage(capture->host, &packet)) {
	case PASSAGE_DIRECT:
		fragments_take(capture->fragments, &packet, clock_now_ms());
		break;
	case PASSAGE_AMBIGUOUS:
		take_ambiguous(capture, &packet);
		break;
	case PASSAGE_TUNNEL:
		capture->stats.tunnelled++;
		break;
	case PASSAGE_FORWARDED:
		capture->stats.forwarded++;
		break;
	case PASSAGE_SPOOFED:
		capture->stats.spoofed++;
		break;
	}
}

static int count_drops(struct capture *capture, struct error *err)
{
	struct pcap_stat counts;
	unsigned fresh;

	if (pcap_stats(capture->pcap, &counts))
		return library_failure(capture, err);
	fresh = counts.ps_drop + counts.ps_ifdrop - capture->drops;
	capture->drops += fresh;
	capture->stats.dropped += fresh;
	capture->before_drop |= fresh > 0;
	return 0;
}

/* Returns what is left of the budget, or a negative errno. */
static int dispatch(struct capture *capture, int budget, struct error *err)
{
	int count = 1;

	while (budget > 0 && count > 0) {
		count = pcap_dispatch(capture->pcap, budget, on_frame, (u_char *)capture);
		budget -= count;
	}
	return count < 0 ? library_failure(capture, err) : budget;
}

/*
 * The kernel drops the newest packets, so those in the buffer are older than the drop: the gap is
 * told after them, and again each time until the buffer has been empty.
 */
static bool read_packets(struct capture *capture, int budget)
{
	struct error *err = &capture->problem;
	int left = -EIO;

	if (host_update(capture->host, err) == 0 && count_drops(capture, err) == 0)
		left = dispatch(capture, budget, err);
	if (left < 0) {
		fail(capture);
		capture->handlers.gap(capture->handlers.arg, "capture-failed");
		return false;
	}
	if (capture->before_drop)
		capture->handlers.gap(capture->handlers.arg, "dropped");
	capture->before_drop &= left == 0;
	return left > 0;
}

static void on_readable(void *capture, int events UNUSED)
{
	read_packets(capture, TURN_BUDGET);
}

static void start(struct capture *capture)
{
	if (open_capture(capture, &capture->problem)) {
		fail(capture);
		return;
	}
	watch_start(&capture->readable, pcap_get_selectable_fd(capture->pcap), WATCH_READ,
		    on_readable, capture);
	alarm_clear("pfcp_capture");
	log_info("pfcp_watching", log_text("interface", capture->settings->interface));
}

static void on_tick(void *arg)
{
	struct capture *capture = arg;

	timer_start(&capture->tick, TICK_MS, on_tick, capture);
	if (!capture->pcap)
		start(capture);
	else if (read_packets(capture, TURN_BUDGET))
		fragments_expire(capture->fragments, clock_now_ms());
}

struct capture *capture_new(const struct pfcp_settings *settings,
			    const struct capture_handlers *handlers)
{
	struct capture *capture = malloc(sizeof *capture);

	if (!capture)
		return NULL;
	*capture =
		(struct capture){ settings, *handlers,
				  .fragments = fragments_new(handlers->datagram, handlers->arg) };
	if (!capture->fragments) {
		capture_free(capture);
		return NULL;
	}
	on_tick(capture);
	return capture;
}

void capture_free(struct capture *capture)
{
	if (!capture)
		return;
	timer_stop(&capture->tick);
	close_capture(capture);
	fragments_free(capture->fragments);
	free(capture);
}

bool capture_catch_up(struct capture *capture)
{
	return capture->pcap && read_packets(capture, CATCH_UP_BUDGET);
}

const char *capture_problem(const struct capture *capture)
{
	return capture->pcap ? NULL : capture->problem.text;
}

struct capture_stats capture_stats(const struct capture *capture)
{
	return capture->stats;
}
