/* Files that are not ours, and storage that fails. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/queue.h"
#include "db/steady.h"
#include "tests/unit/db/fixture.h"

static const char count_bindings[] = "SELECT count(*) FROM bindings";

static size_t find_files(const struct fixture *f, const char *suffix, glob_t *found)
{
	char pattern[400];

	snprintf(pattern, sizeof pattern, "%s%s", f->path, suffix);
	return glob(pattern, 0, NULL, found) ? 0 : found->gl_pathc;
}

static void expect_bytes(const char *path, char *expected, size_t expected_len)
{
	size_t len;
	char *bytes = read_file(path, &len);

	assert_int_equal(len, expected_len);
	assert_memory_equal(bytes, expected, len);
	free(bytes);
	free(expected);
}

static void expect_refused_untouched(struct fixture *f, const char *words)
{
	struct stat file;
	glob_t found;
	size_t len;
	char *before = read_file(f->path, &len);

	assert_int_equal(chmod(f->path, 0644), 0);
	assert_int_equal(db_open(&f->db, &f->options, &f->err), -EPROTO);
	assert_non_null(strstr(f->err.text, words));
	expect_bytes(f->path, before, len);
	assert_int_equal(find_files(f, "*", &found), 1);
	globfree(&found);
	assert_int_equal(stat(f->path, &file), 0);
	assert_int_equal(file.st_mode & 0777, 0644);
}

static void test_a_foreign_file_is_refused_untouched(void **state)
{
	shell_run(*state, "CREATE TABLE location (contact)");
	expect_refused_untouched(*state, "another program's");
	shell_run(*state, "PRAGMA user_version = 1; PRAGMA journal_mode = WAL");
	expect_refused_untouched(*state, "another program's");
}

static void test_a_newer_file_is_refused_untouched(void **state)
{
	open_db(*state);
	close_db(*state);
	shell_run(*state, "PRAGMA user_version = 999");
	expect_refused_untouched(*state, "version 999");
}

static void test_a_newer_version_that_is_still_in_the_wal_stays_there(void **state)
{
	struct fixture *f = *state;
	sqlite3 *newer;
	char *before;
	size_t len;

	open_db(f);
	close_db(f);
	newer = shell_open(f);
	sqlite3_db_config(newer, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	assert_int_equal(sqlite3_exec(newer, "PRAGMA user_version = 999", NULL, NULL, NULL), 0);
	sqlite3_close(newer);
	before = read_file(f->path, &len);
	assert_int_equal(db_open(&f->db, &f->options, &f->err), -EPROTO);
	expect_bytes(f->path, before, len);
	assert_string_equal(shell_value(f, "PRAGMA user_version"), "999");
}

static void test_only_one_daemon_has_the_file_by_any_name(void **state)
{
	struct fixture *f = *state;
	struct db_options other = f->options;
	struct db *second;
	char alias[400];

	open_and_start(f);
	snprintf(alias, sizeof alias, "%s/alias", f->folder);
	assert_int_equal(symlink(f->path, alias), 0);
	other.path = alias;
	assert_int_equal(db_open(&second, &other, &f->err), -EBUSY);
	close_db(f);
	assert_int_equal(db_open(&f->db, &other, &f->err), 0);
}

static void test_a_wrong_path_is_an_error(void **state)
{
	struct fixture *f = *state;

	f->options.path = f->folder;
	assert_int_equal(db_open(&f->db, &f->options, &f->err), -EISDIR);
	f->options.path = f->path;
	assert_int_equal(mkfifo(f->path, 0600), 0);
	assert_int_equal(db_open(&f->db, &f->options, &f->err), -EINVAL);
	snprintf(f->path, sizeof f->path, "%s/missing/test.db", f->folder);
	assert_int_equal(db_open(&f->db, &f->options, &f->err), -ENOENT);
}

static void expect_private(struct fixture *f)
{
	struct stat file;
	glob_t found;

	open_and_start(f);
	assert_int_equal(find_files(f, "*", &found), 3);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		assert_int_equal(stat(found.gl_pathv[i], &file), 0);
		assert_int_equal(file.st_mode & S_IRWXO, 0);
		assert_int_equal(chmod(found.gl_pathv[i], 0666), 0);
	}
	globfree(&found);
	close_db(f);
}

static void test_others_cannot_read_the_files_new_or_old(void **state)
{
	mode_t mask = umask(0);

	expect_private(*state);
	expect_private(*state);
	umask(mask);
}

static void scribble(const struct fixture *f, off_t offset)
{
	int fd = open(f->path, O_WRONLY | O_CREAT, 0600);
	char garbage[4096];

	memset(garbage, 'x', sizeof garbage);
	assert_int_equal(pwrite(fd, garbage, sizeof garbage, offset), sizeof garbage);
	close(fd);
}

static void test_each_corrupt_file_is_set_aside_whole(void **state)
{
	struct fixture *f = *state;
	glob_t found;

	for (size_t round = 1; round <= 2; round++) {
		size_t len;
		char *before;

		scribble(f, 0);
		before = read_file(f->path, &len);
		open_and_start(f);
		await_settled(f, put_binding(f, 1));
		assert_string_equal(shell_value(f, count_bindings), "1");
		close_db(f);
		assert_int_equal(find_files(f, ".corrupt-*[0-9]", &found), round);
		assert_non_null(
			strstr(await_event(f, DB_SET_ASIDE).text, found.gl_pathv[round - 1]));
		expect_bytes(found.gl_pathv[round - 1], before, len);
		globfree(&found);
	}
}

static void count_binding(void *count, const struct db_binding *binding)
{
	(void)binding;
	++*(int *)count;
}

static int load_count(struct fixture *f)
{
	int count = 0;

	db_load_bindings(f->db, count_binding, &count);
	return count;
}

static void store_bindings(struct fixture *f, int count)
{
	open_db(f);
	for (int id = 0; id < count; id++)
		put_binding(f, id);
	close_db(f);
}

static void test_what_precedes_a_damaged_page_is_loaded_and_asked_for_again(void **state)
{
	struct fixture *f = *state;

	store_bindings(f, 2000);
	scribble(f, (off_t)30 * 4096);
	open_db(f);
	assert_in_range(load_count(f), 1, 1999);
	assert_int_equal(db_start(f->db), 0);
	await_event(f, DB_SET_ASIDE);
	await_event(f, DB_INCOMPLETE);
	await_settled(f, put_binding(f, 1));
	assert_string_equal(shell_value(f, "PRAGMA integrity_check"), "ok");
	assert_string_equal(shell_value(f, count_bindings), "1");
}

static void test_a_file_that_was_removed_is_made_again(void **state)
{
	struct fixture *f = *state;

	open_and_start(f);
	await_settled(f, put_binding(f, 1));
	assert_int_equal(unlink(f->path), 0);
	await_settled(f, put_binding(f, 2));
	await_event(f, DB_INCOMPLETE);
	assert_string_equal(shell_value(f, "SELECT group_concat(id) FROM bindings"), "2");
}

static sqlite3 *lock(const struct fixture *f, const char *how)
{
	sqlite3 *sql = shell_open(f);

	assert_int_equal(sqlite3_exec(sql, how, NULL, NULL, NULL), SQLITE_OK);
	return sql;
}

static void test_writes_settle_under_a_lock_and_follow_when_it_goes(void **state)
{
	struct fixture *f = *state;
	sqlite3 *shell;

	open_and_start(f);
	await_settled(f, put_binding(f, 1));
	shell = lock(f, "BEGIN EXCLUSIVE");
	await_settled(f, put_binding(f, 2));
	assert_non_null(strstr(await_event(f, DB_FAILING).text, "locked"));
	await_settled(f, put_binding(f, 3));
	db_delete_binding(f->db, 1);
	await_settled(f, db_delete_binding(f->db, 2));

	sqlite3_close(shell);
	await_event(f, DB_RECOVERED);
	assert_string_equal(shell_value(f, "SELECT group_concat(id) FROM bindings"), "3");
	assert_int_equal(event_count(f, DB_FAILING), 1);
	assert_int_equal(event_count(f, DB_INCOMPLETE), 0);
}

static void test_a_file_that_is_locked_even_for_readers_is_still_loaded(void **state)
{
	struct fixture *f = *state;
	sqlite3 *shell;

	store_bindings(f, 3);
	shell = lock(f, "PRAGMA locking_mode = EXCLUSIVE; DELETE FROM bindings WHERE id = 0");
	open_db(f);
	assert_int_equal(event_count(f, DB_FAILING), 1);
	assert_int_equal(load_count(f), 2);
	assert_int_equal(db_start(f->db), 0);
	await_settled(f, put_binding(f, 9));

	sqlite3_close(shell);
	await_event(f, DB_RECOVERED);
	assert_string_equal(shell_value(f, "SELECT group_concat(id) FROM bindings"), "1,2,9");
}

static void test_writes_that_found_no_room_follow_when_there_is(void **state)
{
	struct fixture *f = *state;
	struct rlimit before;
	uint64_t last = 0;

	open_and_start(f);
	signal(SIGXFSZ, SIG_IGN);
	assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
	assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 65536, before.rlim_max }), 0);
	for (int id = 0; id < 2000; id++)
		last = put_binding(f, id);
	await_settled(f, last);
	assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);

	await_event(f, DB_FAILING);
	await_event(f, DB_RECOVERED);
	assert_string_equal(shell_value(f, count_bindings), "2000");
}

/* Each put wakes the writer, which must wait for the last. */
static void put_a_thousand(void *arg)
{
	for (int id = 1; id <= 1000; id++)
		put_binding(arg, id);
}

static void test_what_is_kept_for_later_is_bounded(void **state)
{
	struct fixture *f = *state;

	store_bindings(f, 1);
	f->options.attempts.max_count = 10;
	open_db(f);
	for (int id = 0; id < QUEUE_MAX_ATTEMPTS + 5; id++)
		db_add_attempt(f->db, &(struct db_attempt){ id, .time = clock_wall_ms() });
	for (int id = QUEUE_MAX_DELETES; id >= 0; id--)
		db_delete_binding(f->db, id);
	assert_int_equal(db_stats(f->db).pending, QUEUE_MAX_ATTEMPTS + QUEUE_MAX_DELETES);
	assert_int_equal(db_stats(f->db).attempts_dropped, 5);

	/* The delete that was dropped is the stored binding's. Only the rewrite may remove any. */
	assert_int_equal(db_start(f->db), 0);
	await_event(f, DB_INCOMPLETE);
	assert_string_equal(shell_value(f, count_bindings), "1");
	db_rewrite(f->db, put_a_thousand, f);
	await_settled(f, db_flush(f->db));
	assert_string_equal(shell_value(f, "SELECT min(id) || ' ' || count(*) FROM bindings"),
			    "1 1000");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DB_TEST(test_a_foreign_file_is_refused_untouched),
		DB_TEST(test_a_newer_file_is_refused_untouched),
		DB_TEST(test_a_newer_version_that_is_still_in_the_wal_stays_there),
		DB_TEST(test_only_one_daemon_has_the_file_by_any_name),
		DB_TEST(test_a_wrong_path_is_an_error),
		DB_TEST(test_others_cannot_read_the_files_new_or_old),
		DB_TEST(test_each_corrupt_file_is_set_aside_whole),
		DB_TEST(test_what_precedes_a_damaged_page_is_loaded_and_asked_for_again),
		DB_TEST(test_a_file_that_was_removed_is_made_again),
		DB_TEST(test_writes_settle_under_a_lock_and_follow_when_it_goes),
		DB_TEST(test_a_file_that_is_locked_even_for_readers_is_still_loaded),
		DB_TEST(test_writes_that_found_no_room_follow_when_there_is),
		DB_TEST(test_what_is_kept_for_later_is_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
