/* Mobile networks (TS 23.003 2.2, 13.2), and how to tell which one an IMSI belongs to. */
#pragma once

#include "pcscf/settings/settings.h"

/* Digits. { 0 } is no network. */
struct plmn {
	char mcc[4];
	char mnc[4]; /* two or three digits */
};

struct plmn_list SETTING_LIST(struct plmn);
extern const struct setting_type setting_plmn;

/* Returned by value, so that plmn_text(p).s can stand in an argument list. */
struct plmn_text {
	char s[sizeof "ims.mnc001.mcc001.3gppnetwork.org"];
};

/* "001-01", "310-410", or the same without the hyphen. */
int plmn_parse(struct plmn *plmn, struct str text);
struct plmn_text plmn_text(const struct plmn *plmn);   /* 001-01; empty for no network */
struct plmn_text plmn_domain(const struct plmn *plmn); /* ims.mnc001.mcc001.3gppnetwork.org */

/* MNC 01 equals MNC 001, because a home domain cannot tell them apart. */
bool plmn_equal(const struct plmn *a, const struct plmn *b);
/* Also for the countries that have several MCCs. */
bool plmn_same_country(const struct plmn *a, const struct plmn *b);
/* The list's entry that equals plmn, or NULL. */
const struct plmn *plmn_find(const struct plmn_list *list, const struct plmn *plmn);

/* From a host name that ends in mncNNN.mccNNN.3gppnetwork.org. -EINVAL for any other. */
int plmn_from_domain(struct plmn *plmn, struct str domain);

/*
 * An IMSI does not show how long its MNC is. That is taken from the first of these to fit: the
 * known networks, the home domain that the UE named (which may be empty), the country's custom.
 */
int plmn_from_imsi(struct plmn *plmn, const char *imsi, const struct plmn_list *known,
		   struct str home_domain);
