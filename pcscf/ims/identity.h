/* Who a UE is (TS 23.003): the numbers that the network knows it by. */
#pragma once

#include "pcscf/base/error.h"
#include "pcscf/base/str.h"

/* Digits and nothing else, so each can go into a header as it is. Empty means unknown. */
struct identity {
	char imsi[16];   /* 6 to 15 digits */
	char msisdn[16]; /* international, without + */
	char imeisv[17]; /* 14 to 16 digits, of which the first 14 name the device; see imei.h */
};

/* Values from the PCRF. One that is no such number leaves the field empty, and gives -EINVAL. */
int identity_set_imsi(struct identity *identity, struct str value);
int identity_set_msisdn(struct identity *identity, struct str value);

/*
 * Values as people type them, with +, blanks, hyphens and brackets. Empty text leaves the field
 * empty. The error tells a typing mistake from a spreadsheet's damage.
 */
int identity_read_imsi(struct identity *identity, struct str text, struct error *err);
int identity_read_msisdn(struct identity *identity, struct str text, struct error *err);
int identity_read_imeisv(struct identity *identity, struct str text, struct error *err);
