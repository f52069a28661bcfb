#include "pcscf/sip/message/key.h"

#include <gnutls/crypto.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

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

/* Each call into GnuTLS costs more than the few blocks of a short part, so parts are gathered. */
struct input {
	char bytes[512];
	size_t len;
};

static void feed(struct input *input, const void *data, size_t len)
{
	if (len > sizeof input->bytes - input->len) {
		gnutls_hmac(keyed_mac(), input->bytes, input->len);
		gnutls_hmac(keyed_mac(), data, len);
		input->len = 0;
	} else if (len) {
		memcpy(input->bytes + input->len, data, len);
		input->len += len;
	}
}

struct key key_of(const struct str *parts, size_t count)
{
	struct input input;
	struct key key;

	input.len = 0;
	for (size_t i = 0; i < count; i++) {
		/* With its length, so that "ab", "c" differs from "a", "bc". */
		uint32_t len = (uint32_t)parts[i].len;

		feed(&input, &len, sizeof len);
		feed(&input, parts[i].p, len);
	}
	gnutls_hmac(keyed_mac(), input.bytes, input.len);
	gnutls_hmac_output(keyed_mac(), &key);
	return key;
}

struct key_text key_text(uint64_t half)
{
	struct key_text text = { "" };

	for (size_t i = 0; i < sizeof text.s - 1; i++, half >>= 4)
		text.s[i] = "0123456789abcdef"[half & 0xf];
	return text;
}

int key_table_add(struct key_table *table, struct keyed *entry, struct key key)
{
	int rc = table_add(&table->index, &entry->link, key.half[0]);

	if (rc)
		return rc;
	entry->other_half = key.half[1];
	DL_APPEND(table->entries, entry);
	return 0;
}

void key_table_remove(struct key_table *table, struct keyed *entry)
{
	if (!entry->prev)
		return;
	table_remove(&table->index, &entry->link);
	DL_DELETE(table->entries, entry);
	entry->prev = NULL;
}

static struct keyed *match(struct table_link *link, uint64_t other_half)
{
	while (link && CONTAINER_OF(link, struct keyed, link)->other_half != other_half)
		link = table_next(link);
	return link ? CONTAINER_OF(link, struct keyed, link) : NULL;
}

void *key_table_find(const struct key_table *table, struct key key)
{
	return match(table_first(&table->index, key.half[0]), key.half[1]);
}

void *key_table_find_next(const struct keyed *entry)
{
	return match(table_next(&entry->link), entry->other_half);
}

void *key_table_oldest(const struct key_table *table)
{
	return table->entries;
}

void key_table_free(struct key_table *table)
{
	table_free(&table->index);
}
