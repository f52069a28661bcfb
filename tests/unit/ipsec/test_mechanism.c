#include <errno.h>

#include "tests/unit/ipsec/scene.h"

#define NUMBERS "spi-c=1000;spi-s=1001;port-c=7000;port-s=7001"

static int parse(struct mechanism *mechanism, const char *text)
{
	return mechanism_parse(mechanism, str_of(text));
}

static void reads_what_phones_write(NO_STATE)
{
	struct mechanism m;

	assert_int_equal(parse(&m, "IPSEC-3GPP; port-s=7001; ALG=HMAC-MD5-96; spi-s=4294967295 ; "
				   "spi-c = 2147483648;port-c=7000;x=\"a;b\""),
			 0);
	assert_string_equal(mechanism_text(&m).s,
			    "ipsec-3gpp;prot=esp;mod=trans;spi-c=2147483648;spi-s=4294967295;"
			    "port-c=7000;port-s=7001;alg=hmac-md5-96;ealg=null");
}

static void reads_what_it_prints(NO_STATE)
{
	for (enum suite suite = 0; suite < SUITE_COUNT; suite++) {
		struct mechanism printed = { suite, 256, 257, 1, 65535 }, read;

		assert_int_equal(parse(&read, mechanism_text(&printed).s), 0);
		assert_memory_equal(&read, &printed, sizeof read);
	}
}

static void refuses_what_it_cannot_use(NO_STATE)
{
	static const char *const unsupported[] = {
		"",
		"tls;q=0.1",
		"ipsec-3gpp;" NUMBERS,
		"ipsec-3gpp;alg=null;ealg=null;" NUMBERS,
		"ipsec-3gpp;alg=null;ealg=aes-cbc;" NUMBERS,
		"ipsec-3gpp;alg=hmac-md5-96;prot=ah;" NUMBERS,
		"ipsec-3gpp;alg=hmac-md5-96;mod=UDP-enc-tun;" NUMBERS,
	};
	static const char *const malformed[] = {
		"ipsec-3gpp;alg=hmac-md5-96",
		"ipsec-3gpp;alg=hmac-md5-96;spi-c=255;spi-s=1001;port-c=1;port-s=2",
		"ipsec-3gpp;alg=hmac-md5-96;spi-c=4294967296;spi-s=1001;port-c=1;port-s=2",
		"ipsec-3gpp;alg=hmac-md5-96;spi-c=1001;spi-s=1001;port-c=1;port-s=2",
		"ipsec-3gpp;alg=hmac-md5-96;spi-c=1000;spi-s=1001;port-c=0;port-s=2",
		"ipsec-3gpp;alg=hmac-md5-96;spi-c=1000;spi-s=1001;port-c=1;port-s=65536",
	};
	struct mechanism m;

	for (size_t i = 0; i < ARRAY_SIZE(unsupported); i++)
		assert_int_equal(parse(&m, unsupported[i]), -ENOTSUP);
	for (size_t i = 0; i < ARRAY_SIZE(malformed); i++)
		assert_int_equal(parse(&m, malformed[i]), -EBADMSG);
}

static struct message *request_with(const char *lines)
{
	return scene_parse("REGISTER sip:ims SIP/2.0", "192.0.2.10", lines);
}

static void our_preference_decides(NO_STATE)
{
	struct message *request = request_with(
		"Security-Client: ipsec-3gpp;alg=hmac-md5-96;q=0.9;" NUMBERS ", digest\r\n"
		"Security-Client: ipsec-3gpp;alg=hmac-sha-1-96;ealg=aes-cbc;spi-c=1,"
		"ipsec-3gpp;alg=hmac-sha-1-96;" NUMBERS "\r\n");
	struct suites all = suites_all(), gcm = { { SUITE_AES_GCM }, 1 };
	struct mechanism m;

	assert_int_equal(mechanism_choose(&m, request, H_SECURITY_CLIENT, &all), 0);
	assert_int_equal(m.suite, SUITE_SHA1_NULL);
	assert_int_equal(mechanism_choose(&m, request, H_SECURITY_CLIENT, &gcm), -ENOENT);
	message_free(request);
}

static bool same_list(const char *first, const char *second)
{
	const char *lines[] = { first, second };
	struct fingerprint prints[2];

	for (size_t i = 0; i < 2; i++) {
		struct message *request = request_with(lines[i]);

		assert_int_equal(fingerprint_of(&prints[i], request, H_SECURITY_CLIENT), 0);
		message_free(request);
	}
	return fingerprint_equal(&prints[0], &prints[1]);
}

static void lists_differ_only_in_substance(NO_STATE)
{
	const char *list = "Security-Client: a;x=1;y=2,b\r\n";

	assert_true(same_list(list, "Security-Client: A; y = 2; X=1\r\nSecurity-Client: b\r\n"));
	assert_false(same_list(list, "Security-Client: a;x=1;y=2\r\n"));
	assert_false(same_list(list, "Security-Client: a;x=2;y=1,b\r\n"));
	assert_false(same_list(list, "Security-Client: a;x=1,b;y=2\r\n"));
	assert_false(same_list(list, ""));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_what_phones_write),
		cmocka_unit_test(reads_what_it_prints),
		cmocka_unit_test(refuses_what_it_cannot_use),
		cmocka_unit_test(our_preference_decides),
		cmocka_unit_test(lists_differ_only_in_substance),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
