/*
 * The user or number in a SIP or tel URI. It takes what a strict parser refuses, because the rest
 * of the URI must not decide whether an emergency call is recognised.
 */
#pragma once

#include "pcscf/base/str.h"

struct uri_user {
	char name[64];   /* unescaped, without parameters or password */
	struct str host; /* without its port; empty if there is none */
	bool phone;      /* tel:, user=phone or a phone-context */
};

/* -EINVAL for another scheme, or for a name that is too long or badly escaped. */
int uri_user_parse(struct uri_user *user, struct str uri);
