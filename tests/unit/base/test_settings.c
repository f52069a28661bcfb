#include "pcscf/settings/settings.h"

#include <errno.h>
#include <string.h>

#include "tests/unit/base/support.h"

struct timing {
	unsigned timeout;
	unsigned rate;
};

struct peer {
	const char *name;
	struct addr address;
	struct text_list cells;
};

struct config {
	struct addr_list listen;
	struct prefix_list trusted;
	struct text_list uris;
	const char *title;
	const char *path;
	bool verify;
	int mode;
	struct timing timing;
	bool has_rx;
	const char *realm;
	struct timing rx_timing;
	struct SETTING_LIST(struct peer) peers;
};

#define AT(field) offsetof(struct config, field)

static const struct setting main_keys[] = {
	{ "listen", &setting_addr, AT(listen), .list = true, .required = true, .restart = true,
	  .port = 5060 },
	{ "trusted", &setting_prefix, AT(trusted), .preset = "127.0.0.1", .list = true },
	{ "uris", &setting_text, AT(uris), .list = true, .restart = true },
	{ "title", &setting_text, AT(title), .preset = "none yet", .off = true },
	{ "path", &setting_path, AT(path), .restart = true },
	{ "verify", &setting_bool, AT(verify), .preset = "yes" },
	{ "mode", &setting_word, AT(mode), .words = (const char *const[]){ "a", "b", "c", NULL } },
	{ 0 },
};

static const struct setting timing_keys[] = {
	{ "timeout_ms", &setting_number, offsetof(struct timing, timeout), "500", .min = 10,
	  .max = 9000, .restart = true },
	{ "rate", &setting_number, offsetof(struct timing, rate), "50", .min = 1, .off = true },
	{ 0 },
};

static const struct setting rx_keys[] = {
	{ "realm", &setting_text, AT(realm), .required = true },
	{ 0 },
};

static const struct setting peer_keys[] = {
	{ "address", &setting_addr, offsetof(struct peer, address), .required = true,
	  .restart = true },
	{ "cells", &setting_text, offsetof(struct peer, cells), .list = true },
	{ 0 },
};

static unsigned destroyed;

static void destroy(UNUSED void *object)
{
	destroyed++;
}

static int check_peer(void *values, struct settings *settings, struct error *err)
{
	const struct peer *peer = values;

	if (peer->address.port == 1)
		return settings_blame(settings, &peer->address, err, "port 1");
	return peer->address.port == 2 ? error_set(err, -EINVAL, "port 2") : 0;
}

static int check_all(void *values, struct settings *settings, struct error *err)
{
	const struct config *config = values;

	assert_int_equal(settings_on_free(settings, destroy, NULL), 0);
	if (config->has_rx && !config->peers.count)
		return settings_blame(settings, &config->has_rx, err, "no peer");
	if (config->peers.count && !config->has_rx)
		return settings_blame(settings, &config->peers.items[0].name, err, "no rx");
	return 0;
}

static const struct settings_section sections[] = {
	{ "main", .parts = { { main_keys, 0 }, { timing_keys, AT(timing) } } },
	{ "rx", .parts = { { rx_keys, 0 }, { timing_keys, AT(rx_timing) } }, .optional = true,
	  .present = AT(has_rx) },
	{ "peer", .parts = { { peer_keys, 0 } }, .item_size = sizeof(struct peer),
	  .items = AT(peers), .label = offsetof(struct peer, name), .check = check_peer },
	{ 0 },
};

static const struct settings_schema schema = { sections, sizeof(struct config), check_all, false };

#define MAIN "[main]\nlisten = 192.0.2.1\n"
#define RX MAIN "[rx]\nrealm = r\n"

static struct settings *read_good(struct config *config, const char *text)
{
	struct settings *settings;
	struct error err;

	if (settings_read(&settings, config, &schema, "/etc/x/f.conf", str_of(text), &err))
		fail_msg("%s, in:\n%s", err.text, text);
	return settings;
}

static void absent_keys_have_their_defaults(NO_STATE)
{
	struct config config;
	struct settings *settings = read_good(&config, MAIN);

	assert_string_equal(addr_text(&config.listen.items[0]).s, "192.0.2.1:5060");
	assert_int_equal(config.trusted.count, 1);
	assert_string_equal(config.title, "none yet");
	assert_null(config.path);
	assert_true(config.verify);
	assert_false(config.has_rx);
	assert_int_equal(config.rx_timing.timeout, 500);
	assert_true(settings_given(settings, &config.listen));
	assert_false(settings_given(settings, &config.verify));
	assert_string_equal(settings_file(settings), "/etc/x/f.conf");
	settings_free(settings);
}

static void every_kind_of_value_is_read(NO_STATE)
{
	struct config config;
	struct settings *settings = read_good(
		&config, RX "timeout_ms = 20\n[main]\ntrusted =\ntitle = OFF\npath = ./db/a.db\n"
			    "verify = False\nmode = C\nrate = off\n"
			    "[peer a.label.that.is.longer.than.any.that.a.person.would.write]\n"
			    "address = [::1]:3868\n[peer \"two words\"]\naddress = 192.0.2.2:3\n");

	assert_int_equal(config.trusted.count, 0);
	assert_null(config.title);
	assert_string_equal(config.path, "/etc/x/db/a.db");
	assert_false(config.verify);
	assert_int_equal(config.mode, 2);
	assert_int_equal(config.timing.rate, 0);
	assert_int_equal(config.timing.timeout, 500);
	assert_int_equal(config.rx_timing.timeout, 20);
	assert_int_equal(config.peers.count, 2);
	assert_contains(config.peers.items[0].name, "a.person.would.write");
	assert_string_equal(config.peers.items[1].name, "two words");
	assert_string_equal(addr_text(&config.peers.items[0].address).s, "[::1]:3868");
	settings_free(settings);
}

static void a_file_reads_the_same_however_it_was_typed(NO_STATE)
{
	static const char *const files[] = {
		"[main]\nlisten=192.0.2.1,[::1]\nuris=sip:a;transport=tcp,sip:b",
		"\xef\xbb\xbf[MAIN]\r\nListen = 192.0.2.1, [::1]\r\nURIS = sip:a;transport=tcp, "
		"sip:b\r\n",
		"  [ main ]\n    listen = 192.0.2.1, [::1],\n\turis\t=\tsip:a;transport=tcp, "
		"sip:b\n",
		"; M\xfcller's\n[main];x\nlisten = 192.0.2.1, [::1]; the UEs' side\n"
		"uris = sip:a;transport=tcp, sip:b #it's, \"so\n",
		"[main] # x\nlisten = \"192.0.2.1, [::1]\" ; c\nuris = 'sip:a;transport=tcp', "
		"\"sip:b\";\n",
		"[main]\nlisten: 192.0.2.1, [::1]\nuris =\u00a0\u201csip:a;transport=tcp, "
		"sip:b\u201d\n",
		"[main]\nlisten = 192.0.2.1, ; one\n  # between\n  [::1]\nuris = "
		"sip:a;transport=tcp,\n sip:b\n",
		"[main]\nlisten\xa0=\xa0::2,\xa0[::1]\xa0;\xa0x\nuris = sip:a;transport=tcp, "
		"sip:b\n",
		"[main]\nlisten =\n  192.0.2.1,\n  [::1]\nuris "
		"=\n\tsip:a;transport=tcp,\n\tsip:b\n",
		"[main]\nlisten = 192.0.2.1, [::1],\n  uris = sip:a;transport=tcp, sip:b,\n    "
		"[main]\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		struct config config;
		struct settings *settings = read_good(&config, files[i]);

		assert_int_equal(config.listen.count, 2);
		assert_string_equal(addr_text(&config.listen.items[1]).s, "[::1]:5060");
		assert_int_equal(config.uris.count, 2);
		assert_string_equal(config.uris.items[0], "sip:a;transport=tcp");
		assert_string_equal(config.uris.items[1], "sip:b");
		settings_free(settings);
	}
}

static void quotes_keep_what_would_be_a_comment(NO_STATE)
{
	static const char *const cases[][2] = {
		{ MAIN "title = \"a ; b # c\" ; d", "a ; b # c" },
		{ MAIN "title = St John's ; it's", "St John's" },
		{ MAIN "title = a#b;c=d", "a#b;c=d" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct config config;
		struct settings *settings = read_good(&config, cases[i][0]);

		assert_string_equal(config.title, cases[i][1]);
		settings_free(settings);
	}
}

static void errors_give_the_line_and_the_fix(NO_STATE)
{
	static const char *const cases[][3] = {
		{ "", "f:1: the section [main] is missing", "listen = ..." },
		{ "\n[main]\nmode = a", "f:2: [main] lacks listen", "add a line" },
		{ MAIN "[rx]\n", "f:3: [rx] lacks realm", "add a line" },
		{ MAIN "verfy = no", "f:3: unknown key \"verfy\" in [main]",
		  "did you mean verify?" },
		{ MAIN "zzz = no", "f:3: unknown key", "one of listen, trusted" },
		{ MAIN "cells = 1", "f:3: ", "belongs in [peer NAME]" },
		{ "mode = a\n" MAIN, "f:1: ", "belongs in [main]" },
		{ MAIN "[pear x]", "f:3: unknown section", "did you mean peer?" },
		{ MAIN "[peer]", "f:3: ", "write [peer NAME]" },
		{ MAIN "[rx a]", "f:3: ", "write [rx]" },
		{ MAIN "[rx\n", "f:3: \"[rx\" is not a heading", "[section]" },
		{ MAIN "verify\n", "f:3: \"verify\" is not a setting", "key = value" },
		{ MAIN "= 1\n", "f:3: ", "key = value" },
		{ MAIN "LISTEN = ::1", "f:3: listen is already set in line 2", "comma" },
		{ MAIN "verify = maybe", "f:3: verify: \"maybe\"", "yes or no" },
		{ MAIN "verify = ; c", "f:3: verify: the value is missing", "to get yes" },
		{ MAIN "mode = d", "f:3: mode: ", "a, b or c" },
		{ MAIN "timeout_ms = 2s", "f:3: timeout_ms: ", "from 10 to 9000" },
		{ MAIN "timeout_ms = 9", "f:3: timeout_ms: ", "out of range" },
		{ MAIN "rate = 4294967296", "f:3: rate: ", "or off" },
		{ MAIN "trusted = ::1 ::2", "f:3: trusted: ", "separated by commas" },
		{ MAIN "trusted = ::1; ::2", "f:3: trusted: ", "more items or a comment" },
		{ MAIN "uris = sip:a ;transport=tcp", "f:3: uris: ", "URI parameter or a comment" },
		{ MAIN "title = \"open", "f:3: title: ", "closing quote" },
		{ MAIN "title = a\x1b[2J", "f:3: title: \"a\\x1b[2J\"", "control character" },
		{ MAIN "trusted = ::\x10", "f:3: trusted: \"::\\x10\"", "control character" },
		{ MAIN "path = ~/a", "f:3: path: ", "whole path" },
		{ "[main]\nlisten = ,", "f:2: listen: ", "at least one" },
		{ "[main]\nlisten = localhost", "f:2: listen: ", "192.0.2.1:5060" },
		{ RX "[peer a]\naddress = ::1", "f:6: address: ", "[::1]:PORT" },
		{ RX "[peer a]\n[peer A]", "f:6: [peer A] already stands in line 5",
		  "another name" },
		{ RX "[peer a]\n\naddress = [::1]:1", "f:7: ", "port 1" },
		{ RX "[peer a]\n\naddress = [::1]:2", "f:5: ", "port 2" },
		{ RX, "f:3: ", "no peer" },
		{ MAIN "[peer a]\naddress = [::1]:3", "f:3: ", "no rx" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct config config;
		struct settings *settings;
		struct error err;
		int rc = settings_read(&settings, &config, &schema, "f", str_of(cases[i][0]), &err);

		assert_int_equal(rc, -EINVAL);
		assert_str((struct str){ err.text, strlen(cases[i][1]) }, cases[i][1]);
		assert_contains(err.text, cases[i][2]);
		assert_null(settings);
		assert_null(config.listen.items);
	}
}

static void objects_go_with_the_settings_even_after_a_failure(NO_STATE)
{
	struct config config;
	struct settings *settings;
	struct error err;

	destroyed = 0;
	settings = read_good(&config, MAIN);
	assert_int_equal(destroyed, 0);
	settings_free(settings);
	assert_int_equal(settings_read(&settings, &config, &schema, "f", str_of(RX), &err),
			 -EINVAL);
	assert_int_equal(destroyed, 2);
}

static void a_partial_schema_passes_over_the_rest(NO_STATE)
{
	static const struct settings_section only_rx[] = {
		{ "rx", .parts = { { rx_keys, 0 } } },
		{ 0 },
	};
	const struct settings_schema partial = { only_rx, sizeof(struct config), NULL, true };
	const char *file = "x = 1\n[other a]\nrealm = no\nnonsense\n[rx]\ny = 2\nrealm = yes\n";
	struct config config;
	struct settings *settings;
	struct error err;

	assert_int_equal(settings_read(&settings, &config, &partial, "f", str_of(file), &err), 0);
	assert_string_equal(config.realm, "yes");
	settings_free(settings);
}

static void changes_that_need_a_restart_are_named(NO_STATE)
{
#define PEER(name, port) "[peer " name "]\naddress = 192.0.2.2:" port "\n"
	static const char *const cases[][3] = {
		{ MAIN, MAIN "verify = no\nrate = 7\n", "" },
		{ MAIN, "[main]\nlisten = 192.0.2.1:5060\ntimeout_ms = 0500", "" },
		{ MAIN "uris = a,b\npath = p", MAIN "uris = \"a\", b ; c\npath = p", "" },
		{ MAIN "uris = a,b", MAIN "uris = ab", "[main] uris" },
		{ MAIN, "[main]\nlisten = ::1\npath = p", "[main] listen, [main] path" },
		{ RX PEER("a", "3"), RX PEER("a", "4"), "[peer a] address" },
		{ RX PEER("a", "3"), RX PEER("a", "3") PEER("b", "3"), "[peer b]" },
		{ RX PEER("a", "3") PEER("b", "3"), RX PEER("a", "3"), "[peer b]" },
		{ RX PEER("a", "3") PEER("b", "3"), RX PEER("b", "3") PEER("a", "3"),
		  "[peer b], [peer a]" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct config first, second;
		struct settings *before = read_good(&first, cases[i][0]);
		struct settings *after = read_good(&second, cases[i][1]);
		struct buf names = { 0 };
		size_t count = settings_need_restart(before, after, &names);

		assert_string_equal(buf_text(&names), cases[i][2]);
		assert_int_equal(count > 0, names.len > 0);
		buf_free(&names);
		settings_free(before);
		settings_free(after);
	}
}

static void a_countrys_worth_of_sections_and_long_lines_load(NO_STATE)
{
	struct buf file = { 0 };
	struct config config;
	struct settings *settings;

	buf_add_text(&file, RX);
	for (unsigned peer = 0; peer < 6000; peer++) {
		buf_printf(&file, "\n[peer p%u]\naddress = 192.0.2.2:3868\ncells = ", peer);
		for (unsigned cell = 0; cell < (peer ? 30 : 20000); cell++)
			buf_printf(&file, "00101%04X%07X, ", peer, cell);
	}
	settings = read_good(&config, buf_text(&file));
	assert_int_equal(config.peers.count, 6000);
	assert_string_equal(config.peers.items[0].cells.items[19999], "0010100000004E1F");
	assert_string_equal(config.peers.items[5999].cells.items[29], "00101176F000001D");
	settings_free(settings);
	buf_free(&file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(absent_keys_have_their_defaults),
		cmocka_unit_test(every_kind_of_value_is_read),
		cmocka_unit_test(a_file_reads_the_same_however_it_was_typed),
		cmocka_unit_test(quotes_keep_what_would_be_a_comment),
		cmocka_unit_test(errors_give_the_line_and_the_fix),
		cmocka_unit_test(objects_go_with_the_settings_even_after_a_failure),
		cmocka_unit_test(a_partial_schema_passes_over_the_rest),
		cmocka_unit_test(changes_that_need_a_restart_are_named),
		cmocka_unit_test(a_countrys_worth_of_sections_and_long_lines_load),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
