/* AKAv1 (RFC 3310) with Milenage, for the network's side and the SIM's. */
#pragma once

#include "pcscf/base/str.h"

struct aka_key {
	bool given;
	uint8_t bytes[16];
};

/* What a SIM and its home network share. One of opc and op is given. */
struct aka_secret {
	struct aka_key k;
	struct aka_key opc;
	struct aka_key op;
};

struct aka_vector {
	char nonce[48]; /* RAND and AUTN, in base 64 */
	uint8_t res[8];
	uint8_t ck[16];
	uint8_t ik[16];
};

/* 32 hexadecimal digits, perhaps after 0x, perhaps in groups. */
int aka_key_parse(struct aka_key *key, struct str text);

/* A new challenge. *sqn is the last sequence number used, and is advanced. */
int aka_challenge(struct aka_vector *vector, const struct aka_secret *secret, uint64_t *sqn);
/* Sets *sqn from the auts with which a SIM refused that nonce (TS 33.102 6.3.5). -EACCES. */
int aka_resynchronise(const struct aka_secret *secret, struct str nonce, struct str auts,
		      uint64_t *sqn);

/*
 * As a SIM that remembers no sequence number. -EBADMSG if the nonce is no challenge; -EACCES if
 * the network does not know the secret.
 */
int aka_answer(struct aka_vector *vector, const struct aka_secret *secret, struct str nonce);
