/* What an LRF's redirection says (TS 24.229 5.11.3). */
#pragma once

#include "tools/ecscf/routing/candidate.h"

/* The usable Contacts of a 3xx as a list of PSAPs, the highest q first; NULL if there is none. */
struct candidate *lrf_candidates(su_home_t *home, const struct message *response);
