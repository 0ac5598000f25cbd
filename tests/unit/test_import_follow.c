// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limit on the watches of one path.
 */

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "modules/import/import.h"
#include "modules/import/leases/follow.h"
#include "tests/unit/still_loop.h"

#define NOTICE_TIME 100 // For a change that inotify reports.
#define POLL_TIME   500

hn_module_t import_module;

static char folder[] = "/tmp/homenet-follow-XXXXXX";
static size_t leases; // In the last reading.

static int apply(file_t *file, reading_t *reading, trust_t trust)
{
	leases = reading->set.leases.count;
	return 0;
}

static void forget(file_t *file)
{
}

static follower_t follower = { CDS_LIST_HEAD_INIT(follower.files), sizeof(file_t), NULL, apply,
	                       forget };

static void add_lease(unsigned number)
{
	FILE *file = fopen("current/leases", "a");
	assert_non_null(file);
	fprintf(file, "0 02:00:00:00:00:%02u 192.168.1.%u host%u *\n", number, number, number);
	assert_int_equal(fclose(file), 0);
}

/*! \brief Has the link `current` lead to a folder at this depth, and takes the file along. */
static void move_to_depth(unsigned depth)
{
	char path[PATH_MAX] = ".";
	for (size_t i = 0; i < depth; i++) {
		memcpy(path + 1 + 2 * i, "/d", sizeof("/d"));
		(void)mkdir(path, S_IRWXU);
	}
	assert_int_equal(symlink(path, "next"), 0);
	(void)rename("current/leases", "next/leases");
	assert_int_equal(rename("next", "current"), 0);
}

static void a_path_with_too_many_watches_is_polled(void **state)
{
	char path[PATH_MAX];
	(void)snprintf(path, sizeof(path), "%s/current/leases", folder);
	move_to_depth(1);
	add_lease(1);
	assert_int_equal(follow_files(&follower, (char *[]){ path }, 1), KNOT_EOK);
	const file_t *file = cds_list_first_entry(&follower.files, file_t, link);
	assert_false(hn_timer_running(&file->poll_timer));

	unsigned logged = loop_log_count;
	move_to_depth(2 * WATCH_MARKS_MAX);
	loop_pass(NOTICE_TIME);
	assert_int_equal(file->watch.mark_count, WATCH_MARKS_MAX);
	assert_int_equal(leases, 1);
	for (unsigned i = 2; i <= 4; i++) {
		add_lease(i);
		loop_pass(POLL_TIME + NOTICE_TIME);
		assert_int_equal(leases, i);
	}
	assert_int_equal(loop_log_count, logged + 1);
	assert_non_null(strstr(loop_log, "(more than 64 directories and links), polling instead"));

	move_to_depth(1);
	loop_pass(POLL_TIME + NOTICE_TIME);
	assert_false(hn_timer_running(&file->poll_timer));
	add_lease(5);
	loop_pass(NOTICE_TIME);
	assert_int_equal(leases, 5);
}

static int enter_folder(void **state)
{
	return (mkdtemp(folder) != NULL) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *place)
{
	return remove(path);
}

static int remove_folder(void **state)
{
	follow_files(&follower, NULL, 0);
	return nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_path_with_too_many_watches_is_polled),
	};
	return cmocka_run_group_tests(tests, enter_folder, remove_folder);
}
