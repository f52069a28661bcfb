#include "pcscf/sip/key.h"

#include <errno.h>
#include <gnutls/crypto.h>

#include "pcscf/base/random.h"

static gnutls_hmac_hd_t keyed_mac(void)
{
	static gnutls_hmac_hd_t mac;
	uint8_t secret[16];

	if (mac)
		return mac;
	random_bytes(secret, sizeof secret);
	/* As in random.c: without a working GnuTLS, nothing that we send is safe. */
	if (gnutls_hmac_init(&mac, GNUTLS_MAC_AES_CMAC_128, secret, sizeof secret) < 0)
		abort();
	return mac;
}

struct key key_of(const struct str *parts, size_t count)
{
	gnutls_hmac_hd_t mac = keyed_mac();
	struct key key;

	for (size_t i = 0; i < count; i++) {
		/* With its length, so that "ab", "c" differs from "a", "bc". */
		uint32_t len = (uint32_t)parts[i].len;

		gnutls_hmac(mac, &len, sizeof len);
		gnutls_hmac(mac, parts[i].p, len);
	}
	gnutls_hmac_output(mac, &key);
	return key;
}

struct key_text key_text(uint64_t half)
{
	struct key_text text = { "" };

	for (size_t i = 0; i < sizeof text.s - 1; i++, half >>= 4)
		text.s[i] = "0123456789abcdef"[half & 0xf];
	return text;
}

/* NOLINTBEGIN(readability-function-size): uthash's macros are long */

int key_table_add(struct key_table *table, struct keyed *entry, struct key key)
{
	entry->key = key;
	HASH_ADD_BYHASHVALUE(hh, table->first, key, sizeof key, (unsigned)key.half[0], entry);
	return entry->hh.tbl ? 0 : -ENOMEM;
}

void key_table_remove(struct key_table *table, struct keyed *entry)
{
	if (!entry->hh.tbl)
		return;
	HASH_DELETE(hh, table->first, entry);
	entry->hh.tbl = NULL;
}

void *key_table_find(const struct key_table *table, struct key key)
{
	struct keyed *entry;

	HASH_FIND_BYHASHVALUE(hh, table->first, &key, sizeof key, (unsigned)key.half[0], entry);
	return entry;
}

/* NOLINTEND(readability-function-size) */

void *key_table_first(const struct key_table *table)
{
	return table->first;
}

size_t key_table_count(const struct key_table *table)
{
	return HASH_COUNT(table->first);
}
