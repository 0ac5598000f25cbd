// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A folder's move, broken off at each of its steps.
 */

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libknot/errcode.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/move.h"
#include "common/base/util.h"
#include "tests/unit/unit.h"

static const char *const files[] = { "a.zone", "identity", "keys/.state", "keys/deep/key" };

static char top[64], source[128];
static int syncs_left;
static bool crashes;

/*! \brief In place of the system's: each step ends with one. */
int fsync(int fd)
{
	if (syncs_left == 0 || --syncs_left > 0) {
		return 0;
	} else if (crashes) {
		_exit(1);
	}
	errno = ENOSPC;
	return -1;
}

static void write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	close(fd);
}

static int setup(void **state)
{
	(void)snprintf(top, sizeof(top), "/tmp/homenet-move-XXXXXX");
	assert_true(mkdtemp(top) != NULL && chdir(top) == 0);
	(void)snprintf(source, sizeof(source), "%s/old", top);
	assert_true(mkdir("new", 0750) == 0 && mkdir("old", 0750) == 0 && chdir("old") == 0 &&
	            mkdir("keys", 0700) == 0 && mkdir("keys/deep", 0700) == 0 &&
	            symlink("keys", "link") == 0);
	for (size_t i = 0; i < HN_COUNT(files); i++) {
		write_file(files[i], files[i]);
	}
	assert_int_equal(chdir(top), 0);
	syncs_left = 0;
	return hn_move_announce(source, "new");
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *where)
{
	return remove(path);
}

static int teardown(void **state)
{
	return nftw(top, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

static void assert_whole(const char *path)
{
	int folder = open(path, O_RDONLY);
	struct stat status;
	for (size_t i = 0; i < HN_COUNT(files); i++) {
		char *text;
		assert_int_equal(hn_file_read(folder, files[i], 100, &text), KNOT_EOK);
		assert_string_equal(text, files[i]);
		free(text);
		assert_int_equal(fstatat(folder, files[i], &status, 0), 0);
		assert_int_equal(status.st_mode & ACCESSPERMS, 0600);
	}
	assert_int_equal(fstatat(folder, "link", &status, AT_SYMLINK_NOFOLLOW), 0);
	assert_true(S_ISLNK(status.st_mode));
	close(folder);
}

/*! \brief What a start does. Returns the folder that it would use. */
static const char *start(void)
{
	hn_move_t move;
	return (hn_move_is_due(&move, "new") && hn_move_run(&move, "new", "*.zone") != KNOT_EOK)
	               ? "old"
	               : "new";
}

static void test_all_moves_and_only_zones_linger(void **state)
{
	assert_whole(start());
	assert_true(access("old/keys", F_OK) != 0 && access("old/identity", F_OK) != 0);
	assert_int_equal(access("old/a.zone", F_OK), 0);

	// What is left behind is not fetched again.
	assert_whole(start());
}

static void test_a_crash_at_any_step_loses_nothing(void **state)
{
	int step = 0;
	for (int status = 1; status != 0;) {
		step++;
		pid_t child = fork();
		if (child == 0) {
			syncs_left = step;
			crashes = true;
			start();
			_exit(0);
		}
		assert_int_equal(waitpid(child, &status, 0), child);
		assert_string_equal(start(), "new");
		assert_whole("new");
		assert_true(teardown(state) == 0 && setup(state) == 0);
	}
	assert_true(step > (int)HN_COUNT(files));
}

static void test_a_failure_at_any_step_loses_nothing(void **state)
{
	int step = 0;
	for (bool failed = true; failed;) {
		syncs_left = ++step;
		const char *used = start();
		failed = syncs_left == 0;
		syncs_left = 0;
		assert_whole(used);
		if (strcmp(used, "old") == 0) {
			assert_true(hn_folder_is_blank("new"));
			write_file("old/later", "");
			assert_whole(start());
			assert_int_equal(access("new/later", F_OK), 0);
		}
		assert_true(teardown(state) == 0 && setup(state) == 0);
	}
	assert_true(step > (int)HN_COUNT(files));
}

static void test_a_filled_target_is_left_alone(void **state)
{
	write_file("new/identity", "another");
	assert_int_equal(hn_move_announce(source, "new"), KNOT_EEXIST);
	assert_string_equal(start(), "new");
	assert_int_not_equal(access("new/keys", F_OK), 0);
	assert_whole("old");
}

static void test_a_withdrawn_move_is_not_due(void **state)
{
	hn_move_withdraw("new");
	start();
	assert_whole("old");
	assert_int_equal(rmdir("new"), 0);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_all_moves_and_only_zones_linger),
		TEST(test_a_crash_at_any_step_loses_nothing),
		TEST(test_a_failure_at_any_step_loses_nothing),
		TEST(test_a_filled_target_is_left_alone),
		TEST(test_a_withdrawn_move_is_not_due),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
