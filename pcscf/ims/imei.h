/* The identity of a device (TS 23.003 6.2), as the UE claims it and as the PCRF encodes it. */
#pragma once

#include "pcscf/ims/identity.h"

enum instance_kind {
	INSTANCE_NONE,
	INSTANCE_IMEI,
	INSTANCE_MEID,
	INSTANCE_OTHER /* a UUID; an IMEI that is malformed, or all zeros */
};

struct instance {
	enum instance_kind kind;
	char imei[16]; /* TAC, SNR and, if sent, the spare digit; empty for the other kinds */
	char meid[15]; /* 14 hex digits in upper case; empty for the other kinds */
};

/* From the value of +sip.instance, with or without its quotes and brackets. */
struct instance instance_parse(struct str value);

enum imeisv_encoding {
	IMEISV_ABSENT,
	IMEISV_UNDECODABLE,
	IMEISV_TEXT,        /* 14 to 16 digits */
	IMEISV_TEXT_PADDED, /* filled up with F */
	IMEISV_TBCD         /* eight octets, low half first */
};

/* Sets identity->imeisv, or empties it, from the octets of User-Equipment-Info-Value. */
enum imeisv_encoding imeisv_decode(struct identity *identity, struct str octets);
/* "absent", "undecodable", "text", "text-padded" or "tbcd". */
const char *imeisv_encoding_name(enum imeisv_encoding encoding);

enum imei_match {
	IMEI_UNKNOWN, /* one side has none, or only zeros: neither verified nor a mismatch */
	IMEI_SAME,
	IMEI_DIFFERENT
};

/* Compares TAC and SNR, the first 14 digits of an IMEI or IMEISV. */
enum imei_match imei_compare(const char *a, const char *b);
