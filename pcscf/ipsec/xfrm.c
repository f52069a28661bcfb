#include "pcscf/ipsec/xfrm.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/xfrm.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	/* The upper half of a reqid says that it is ours, and which way; the lower is the owner. */
	REQID_INBOUND = 0x70630000,
	REQID_OUTBOUND = 0x70640000,
	/* The lower number wins. */
	PRIORITY_SET = 100,
	PRIORITY_GUARD = 101,
	REPLAY_WINDOW = 32
};

struct xfrm {
	struct mnl_socket *socket;
	uint32_t sequence;
	uint16_t owner;
	alignas(8) char buffer[32768]; /* the most that the kernel puts in one part of a dump */
};

struct listing {
	const struct xfrm *xfrm;
	struct buf *paths;
};

struct xfrm *xfrm_new(uint16_t owner)
{
	struct xfrm *xfrm = calloc(1, sizeof *xfrm);
	int cause;

	if (!xfrm)
		return NULL;
	xfrm->owner = owner;
	xfrm->socket = mnl_socket_open2(NETLINK_XFRM, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (xfrm->socket && mnl_socket_bind(xfrm->socket, 0, MNL_SOCKET_AUTOPID) == 0)
		return xfrm;
	cause = errno;
	xfrm_free(xfrm);
	errno = cause;
	return NULL;
}

void xfrm_free(struct xfrm *xfrm)
{
	if (xfrm && xfrm->socket)
		mnl_socket_close(xfrm->socket);
	free(xfrm);
}

static struct nlmsghdr *begin(struct xfrm *xfrm, uint16_t type, uint16_t flags, const void *body,
			      size_t len)
{
	struct nlmsghdr *request = mnl_nlmsg_put_header(xfrm->buffer);

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | flags;
	request->nlmsg_seq = ++xfrm->sequence;
	if (len)
		memcpy(mnl_nlmsg_put_extra_header(request, len), body, len);
	return request;
}

/* Requests and answers hold keys, so each is wiped once it has served. */
static int exchange(struct xfrm *xfrm, struct nlmsghdr *request, mnl_cb_t on_answer, void *arg)
{
	ssize_t len = mnl_socket_sendto(xfrm->socket, request, request->nlmsg_len);
	int step = len < 0 ? MNL_CB_ERROR : MNL_CB_OK;

	explicit_bzero(request, request->nlmsg_len);
	while (step == MNL_CB_OK) {
		len = mnl_socket_recvfrom(xfrm->socket, xfrm->buffer, sizeof xfrm->buffer);
		if (len < 0)
			return -errno;
		/* What an exchange that failed half-way left behind is passed over. */
		if (((struct nlmsghdr *)xfrm->buffer)->nlmsg_seq == xfrm->sequence)
			step = mnl_cb_run(xfrm->buffer, (size_t)len, xfrm->sequence,
					  mnl_socket_get_portid(xfrm->socket), on_answer, arg);
		explicit_bzero(xfrm->buffer, (size_t)len);
	}
	return step == MNL_CB_ERROR ? -errno : 0;
}

static uint32_t reqid(const struct xfrm *xfrm, bool outbound)
{
	return (outbound ? REQID_OUTBOUND : REQID_INBOUND) | (uint32_t)xfrm->owner;
}

static uint8_t prefix_len(const struct addr *addr)
{
	if (addr_is_any(addr))
		return 0;
	return addr->family == AF_INET ? 32 : 128;
}

static struct xfrm_selector selector(const struct xfrm_path *path)
{
	const struct addr *from = path->outbound ? &path->entry.local : &path->entry.remote;
	const struct addr *to = path->outbound ? &path->entry.remote : &path->entry.local;
	struct xfrm_selector sel = {
		.family = path->entry.local.family,
		.proto = path->protocol,
		.prefixlen_s = prefix_len(from),
		.prefixlen_d = prefix_len(to),
		.sport = htons(from->port),
		.dport = htons(to->port),
		.sport_mask = from->port ? UINT16_MAX : 0,
		.dport_mask = to->port ? UINT16_MAX : 0,
	};

	memcpy(&sel.saddr, from->ip, sizeof from->ip);
	memcpy(&sel.daddr, to->ip, sizeof to->ip);
	return sel;
}

static struct xfrm_lifetime_cfg no_limits(void)
{
	return (struct xfrm_lifetime_cfg){
		.soft_byte_limit = XFRM_INF,
		.hard_byte_limit = XFRM_INF,
		.soft_packet_limit = XFRM_INF,
		.hard_packet_limit = XFRM_INF,
	};
}

/* The kernel's three structs for a key differ only in whether the ICV's length follows its own. */
static void put_key(struct nlmsghdr *request, uint16_t type, const struct esp_key *key)
{
	struct xfrm_algo_aead head = {
		.alg_key_len = (unsigned)key->len * 8,
		.alg_icv_len = key->icv_bits,
	};
	size_t head_len = type == XFRMA_ALG_CRYPT ? sizeof(struct xfrm_algo) : sizeof head;
	uint8_t value[sizeof head + sizeof key->bytes];

	if (!key->algorithm)
		return;
	snprintf(head.alg_name, sizeof head.alg_name, "%s", key->algorithm);
	memcpy(value, &head, head_len);
	memcpy(value + head_len, key->bytes, key->len);
	mnl_attr_put(request, type, head_len + key->len, value);
	explicit_bzero(value, sizeof value);
}

int xfrm_add_state(struct xfrm *xfrm, const struct xfrm_path *path, const struct esp_keys *keys)
{
	struct xfrm_selector sel = selector(path);
	struct xfrm_usersa_info state = {
		.sel = sel,
		.id = { .daddr = sel.daddr, .spi = htonl(path->entry.spi), .proto = IPPROTO_ESP },
		.saddr = sel.saddr,
		.lft = no_limits(),
		.reqid = reqid(xfrm, path->outbound),
		.family = sel.family,
		.mode = XFRM_MODE_TRANSPORT,
		.replay_window = path->outbound ? 0 : REPLAY_WINDOW,
	};
	struct nlmsghdr *request = begin(xfrm, XFRM_MSG_NEWSA, NLM_F_ACK, &state, sizeof state);

	put_key(request, XFRMA_ALG_AUTH_TRUNC, &keys->integrity);
	put_key(request, XFRMA_ALG_CRYPT, &keys->cipher);
	put_key(request, XFRMA_ALG_AEAD, &keys->combined);
	return exchange(xfrm, request, NULL, NULL);
}

static uint8_t direction(const struct xfrm_path *path)
{
	return path->outbound ? XFRM_POLICY_OUT : XFRM_POLICY_IN;
}

/* A guard never uses its template, but has one to carry the reqid. */
int xfrm_add_policy(struct xfrm *xfrm, const struct xfrm_path *path)
{
	struct xfrm_userpolicy_info policy = {
		.sel = selector(path),
		.lft = no_limits(),
		.priority = path->entry.spi ? PRIORITY_SET : PRIORITY_GUARD,
		.dir = direction(path),
		.action = path->entry.spi ? XFRM_POLICY_ALLOW : XFRM_POLICY_BLOCK,
	};
	struct xfrm_user_tmpl template = {
		.id = { .spi = htonl(path->entry.spi), .proto = IPPROTO_ESP },
		.family = policy.sel.family,
		.reqid = reqid(xfrm, path->outbound),
		.mode = XFRM_MODE_TRANSPORT,
		.aalgos = UINT32_MAX,
		.ealgos = UINT32_MAX,
		.calgos = UINT32_MAX,
	};
	struct nlmsghdr *request =
		begin(xfrm, XFRM_MSG_NEWPOLICY, NLM_F_ACK, &policy, sizeof policy);

	mnl_attr_put(request, XFRMA_TMPL, sizeof template, &template);
	return exchange(xfrm, request, NULL, NULL);
}

static struct nlmsghdr *name_state(struct xfrm *xfrm, uint16_t type, const struct xfrm_path *path)
{
	struct xfrm_usersa_id id = {
		.daddr = selector(path).daddr,
		.spi = htonl(path->entry.spi),
		.family = path->entry.local.family,
		.proto = IPPROTO_ESP,
	};

	return begin(xfrm, type, NLM_F_ACK, &id, sizeof id);
}

static struct nlmsghdr *name_policy(struct xfrm *xfrm, uint16_t type, const struct xfrm_path *path)
{
	struct xfrm_userpolicy_id id = { .sel = selector(path), .dir = direction(path) };

	return begin(xfrm, type, NLM_F_ACK, &id, sizeof id);
}

int xfrm_remove(struct xfrm *xfrm, enum xfrm_table table, const struct xfrm_path *path)
{
	struct nlmsghdr *request = table == XFRM_STATES
					   ? name_state(xfrm, XFRM_MSG_DELSA, path)
					   : name_policy(xfrm, XFRM_MSG_DELPOLICY, path);

	return exchange(xfrm, request, NULL, NULL);
}

static struct addr read_addr(uint16_t family, const xfrm_address_t *ip, uint16_t port)
{
	struct addr addr = { .family = family, .port = ntohs(port) };

	memcpy(addr.ip, ip, family == AF_INET ? 4 : sizeof addr.ip);
	return addr;
}

static void note_if_ours(struct listing *listing, const struct xfrm_selector *sel, uint32_t spi,
			 uint32_t its_reqid, bool used)
{
	struct addr from = read_addr(sel->family, &sel->saddr, sel->sport);
	struct addr to = read_addr(sel->family, &sel->daddr, sel->dport);
	bool outbound = its_reqid == reqid(listing->xfrm, true);
	struct xfrm_path path = {
		.entry = { outbound ? from : to, outbound ? to : from, ntohl(spi) },
		.outbound = outbound,
		.protocol = sel->proto,
		.used = used,
	};

	if (its_reqid == reqid(listing->xfrm, outbound))
		buf_add(listing->paths, &path, sizeof path);
}

static int on_template(const struct nlattr *attribute, void *template)
{
	if (mnl_attr_get_type(attribute) == XFRMA_TMPL &&
	    mnl_attr_get_payload_len(attribute) == sizeof(struct xfrm_user_tmpl))
		memcpy(template, mnl_attr_get_payload(attribute), sizeof(struct xfrm_user_tmpl));
	return MNL_CB_OK;
}

/* Netlink aligns to four bytes and these structs to eight, so they are copied out. */
static bool read_body(void *body, size_t len, const struct nlmsghdr *answer, uint16_t type)
{
	if (answer->nlmsg_type != type || mnl_nlmsg_get_payload_len(answer) < len)
		return false;
	memcpy(body, mnl_nlmsg_get_payload(answer), len);
	return true;
}

static int on_entry(const struct nlmsghdr *answer, void *listing)
{
	struct xfrm_usersa_info state;
	struct xfrm_userpolicy_info policy;
	struct xfrm_user_tmpl template = { 0 };

	if (read_body(&state, sizeof state, answer, XFRM_MSG_NEWSA)) {
		note_if_ours(listing, &state.sel, state.id.spi, state.reqid,
			     state.curlft.packets > 0);
	} else if (read_body(&policy, sizeof policy, answer, XFRM_MSG_NEWPOLICY)) {
		mnl_attr_parse(answer, sizeof policy, on_template, &template);
		note_if_ours(listing, &policy.sel, template.id.spi, template.reqid, false);
	}
	return MNL_CB_OK;
}

static int collect(struct xfrm *xfrm, struct nlmsghdr *request, struct buf *paths)
{
	struct listing listing = { xfrm, paths };
	int rc = exchange(xfrm, request, on_entry, &listing);

	return rc == 0 && paths->failed ? -ENOMEM : rc;
}

int xfrm_get(struct xfrm *xfrm, enum xfrm_table table, const struct xfrm_path *path,
	     struct xfrm_path *found)
{
	struct nlmsghdr *request = table == XFRM_STATES
					   ? name_state(xfrm, XFRM_MSG_GETSA, path)
					   : name_policy(xfrm, XFRM_MSG_GETPOLICY, path);
	struct buf paths = { 0 };
	int rc = collect(xfrm, request, &paths);

	if (rc == -ESRCH || (rc == 0 && paths.len == 0))
		rc = -ENOENT;
	if (rc == 0)
		memcpy(found, paths.data, sizeof *found);
	buf_free(&paths);
	return rc;
}

int xfrm_list(struct xfrm *xfrm, enum xfrm_table table, struct buf *paths)
{
	uint16_t type = table == XFRM_STATES ? XFRM_MSG_GETSA : XFRM_MSG_GETPOLICY;

	return collect(xfrm, begin(xfrm, type, NLM_F_DUMP, NULL, 0), paths);
}
