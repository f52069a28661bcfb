/* The section [identities]; docs/reference/identities.md explains the keys. */
#pragma once

#include "pcscf/settings/settings.h"

enum {
	PFCP_PORT = 8805,
	GTP_U_PORT = 2152,
	PFCP_MAX_SMFS = 16
};

struct pfcp_settings {
	bool present;
	const char *interface;
	struct addr_list smfs;   /* one that has a port is believed only at that port */
	struct prefix_list upfs; /* empty: whomever the SMF asks */
	unsigned max_sessions;
	unsigned buffer_mb;
	unsigned silence_s; /* 0: off */
};

extern const struct setting pfcp_keys[];

/* at is the offset of the struct pfcp_settings. */
#define PFCP_SECTION(at)                                                                \
	{                                                                               \
		"identities", .parts = { { pfcp_keys, (at) } }, .optional = true,       \
			      .present = (at) + offsetof(struct pfcp_settings, present) \
	}

int pfcp_settings_check(const struct pfcp_settings *values, struct settings *settings,
			struct error *err);

/* The port that marks a datagram to or from that SMF as PFCP. */
uint16_t pfcp_port_of(const struct addr *smf);
/* These two ignore ports. */
bool pfcp_names_smf(const struct pfcp_settings *values, const struct addr *addr);
bool pfcp_allows_upf(const struct pfcp_settings *values, const struct addr *addr);
