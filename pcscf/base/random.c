#include "pcscf/base/random.h"

#include <gnutls/crypto.h>
#include <stdlib.h>
#include <string.h>

static void generate(void *to, size_t len)
{
	/* GnuTLS fails here only if its self-test did, and then nothing that we send is safe. */
	if (gnutls_rnd(GNUTLS_RND_NONCE, to, len) < 0)
		abort();
}

/* Serves from a pool, because a call needs several short values and asking GnuTLS is slow. */
void random_bytes(void *to, size_t len)
{
	static _Thread_local uint8_t pool[1024];
	static _Thread_local size_t left;

	if (len > sizeof pool) {
		generate(to, len);
		return;
	}
	if (len > left) {
		generate(pool, sizeof pool);
		left = sizeof pool;
	}
	left -= len;
	memcpy(to, pool + left, len);
}

uint64_t random_u64(void)
{
	uint64_t value;

	random_bytes(&value, sizeof value);
	return value;
}

void random_hex(char *text, size_t size)
{
	random_bytes(text, size - 1);
	for (size_t i = 0; i < size - 1; i++)
		text[i] = "0123456789abcdef"[text[i] & 0xf];
	text[size - 1] = '\0';
}
