// SPDX-License-Identifier: GPL-3.0-or-later

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "modules/update/store/disk.h"
#include "tests/unit/test_store_rig.h"
#include "tests/unit/unit.h"

#define RECORDS 120

static disk_t disk;

/*! \brief A file's bytes. */
typedef struct {
	uint8_t bytes[1024 * 1024];
	size_t size;
} image_t;

static image_t sound, spoiled, aside;

static void image_read(image_t *image, const char *path)
{
	int fd = open(path, O_RDONLY);
	ssize_t size = read(fd, image->bytes, sizeof(image->bytes));
	assert_in_range(size, 0, sizeof(image->bytes) - 1);
	image->size = size;
	close(fd);
}

static void image_write(const image_t *image)
{
	int fd = open(rig.file, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	assert_int_equal(write(fd, image->bytes, image->size), image->size);
	close(fd);
}

static disk_report_t reopen(void)
{
	if (disk.folder != NULL) {
		disk_close(&disk);
	}
	assert_int_equal(disk_init(&disk, rig.folder), KNOT_EOK);
	return disk_load(&disk);
}

/*! \brief Some are too large for a page. */
static store_bytes_t value_for(unsigned number)
{
	static uint8_t bytes[6000];
	memset(bytes, number, sizeof(bytes));
	return (store_bytes_t){ bytes, (number % 40 == 7) ? sizeof(bytes) : 200 };
}

static disk_report_t change(disk_t *target, unsigned first, unsigned count, bool put)
{
	changes_t changes = { 0 };
	for (unsigned number = first; number < first + count; number++) {
		uint8_t key[4];
		knot_wire_write_u32(key, number);
		store_bytes_t value = value_for(number);
		entries_seal(&changes.entries, STORE_NAMES, (store_bytes_t){ key, sizeof(key) },
		             put ? &value : NULL, 1);
	}
	entries_t clock = { 0 };
	entries_seal(&clock, TABLE_CLOCK, bytes_of(""), &(store_bytes_t){ 0 }, 1);

	disk_report_t report = disk_write(target, &changes, &clock, false);
	entries_clear(&changes.entries);
	entries_clear(&clock);
	return report;
}

static disk_report_t put(unsigned first, unsigned count)
{
	return change(&disk, first, count, true);
}

/*! \brief The file is sound and has so many records, each as it was put. */
static void assert_stored(size_t records)
{
	snapshot_t snapshot;
	assert_int_equal(snapshot_read(&snapshot, rig.file), KNOT_EOK);
	assert_false(snapshot.damaged);
	assert_int_equal(snapshot.records, records);

	entry_t entry;
	for (size_t position = 0; entries_next(&snapshot.entries, &position, &entry);) {
		if (entry_table(entry) != TABLE_CLOCK) {
			store_bytes_t value = value_for(knot_wire_read_u32(entry_key(entry).bytes));
			assert_int_equal(entry_value(entry).size, value.size);
			assert_memory_equal(entry_value(entry).bytes, value.bytes, value.size);
		}
	}
	snapshot_clear(&snapshot);
}

/*! \brief In several commits, so that there are free pages. The last two hold the same. */
static void make_sound(void)
{
	reopen();
	for (unsigned first = 0; first < RECORDS; first += RECORDS / 3) {
		put(first, RECORDS / 3);
	}
	put(0, 1);
	assert_stored(RECORDS);
	image_read(&sound, rig.file);
	spoiled = sound;
}

/*! \brief Loads the spoiled file and goes on writing. Returns how many records were kept. */
static size_t survive(void)
{
	disk_close(&disk);
	unlink(rig.damaged);
	image_write(&spoiled);

	disk_report_t loaded = reopen();
	assert_int_equal(loaded.result, KNOT_EOK);
	disk_report_t written = put(RECORDS, 1);
	assert_int_equal(written.result, KNOT_EOK);
	assert_int_equal(put(RECORDS + 1, 1).result, KNOT_EOK);
	assert_stored(loaded.records + 2);

	if (written.set_aside) {
		image_read(&aside, rig.damaged);
		assert_int_equal(aside.size, spoiled.size);
		assert_int_equal(memcmp(aside.bytes, spoiled.bytes, aside.size), 0);
	} else {
		assert_int_equal(loaded.records, RECORDS);
	}
	return loaded.records;
}

static void test_truncated(void **state)
{
	make_sound();
	for (spoiled.size = 0; spoiled.size < sound.size; spoiled.size += 3000) {
		survive();
	}
}

static void test_garbage(void **state)
{
	make_sound();
	uint32_t seed = 1;
	for (size_t i = 0; i < spoiled.size; i++) {
		spoiled.bytes[i] = random_below(&seed, 256);
	}
	assert_int_equal(survive(), 0);
}

static void test_flipped_bytes(void **state)
{
	make_sound();
	size_t page = getpagesize();
	uint32_t seed = 1;
	for (unsigned round = 0; round < 300; round++) {
		// A page's structure is at its two ends.
		size_t depth = random_below(&seed, (round % 2 == 0) ? 24 : 160);
		size_t at = random_below(&seed, sound.size / page) * page +
		            ((round % 3 == 0) ? page - 1 - depth : depth);
		spoiled.bytes[at] ^= 1 + random_below(&seed, 255);
		survive();
		spoiled.bytes[at] = sound.bytes[at];
	}
}

/*! \brief Where the only copy of a record's value lies. */
static size_t place_of(unsigned number)
{
	store_bytes_t value = value_for(number);
	const uint8_t *at = memmem(sound.bytes, sound.size, value.bytes, value.size);
	assert_non_null(at);
	return at - sound.bytes;
}

static void test_damage_costs_only_its_neighbourhood(void **state)
{
	make_sound();
	spoiled.bytes[place_of(RECORDS - 20) + 100] ^= 1;
	assert_int_equal(survive(), RECORDS - 1);

	size_t page = getpagesize();
	memset(spoiled.bytes + place_of(RECORDS - 20) / page * page, 0xee, page);
	size_t kept = survive();
	assert_true(kept < RECORDS && kept + page / 200 >= RECORDS);
}

static void test_the_map_grows_to_its_limit(void **state)
{
	reopen();
	disk.size_max = 4 * 1024 * 1024;
	unsigned count = 0;
	disk_report_t report;
	while ((report = put(count, 100)).result == KNOT_EOK) {
		count += 100;
	}
	assert_string_equal(report.reason, "it has reached its limit of 4 MiB");
	assert_in_range(disk.seen.st_size, disk.size_max * 3 / 4, disk.size_max);
	assert_stored(count);

	// Not even a database that is full to the last page may refuse to get smaller.
	while (put(count, 1).result == KNOT_EOK) {
		count++;
	}
	for (unsigned first = 0; first < 2000; first += 500) {
		assert_int_equal(change(&disk, first, 500, false).result, KNOT_EOK);
	}
	assert_int_equal(put(count, 100).result, KNOT_EOK);
	assert_stored(count - 2000 + 100);
}

static void test_removed_while_open(void **state)
{
	make_sound();
	assert_int_equal(unlink(rig.file) | rmdir(rig.folder), 0);
	assert_int_equal(put(RECORDS, 1).result, KNOT_EOK);
	assert_stored(RECORDS + 1);
}

static void test_touched_while_open(void **state)
{
	make_sound();
	assert_int_equal(utimensat(AT_FDCWD, rig.file, (struct timespec[2]){ 0 }, 0), 0);
	assert_int_equal(put(RECORDS, 1).result, KNOT_EOK);
	assert_stored(RECORDS + 1);
}

static void test_truncated_while_open(void **state)
{
	make_sound();
	assert_int_equal(truncate(rig.file, 2 * getpagesize()), 0);
	assert_true(put(RECORDS, 1).set_aside);
	assert_stored(1);
}

static void test_a_file_that_comes_late_is_left_alone(void **state)
{
	make_sound();
	unlink(rig.file);
	assert_int_equal(reopen().records, 0);
	image_write(&sound);
	assert_int_equal(put(RECORDS, 1).result, KNOT_EEXIST);
	assert_int_equal(put(RECORDS, 1).result, KNOT_EEXIST);
	assert_stored(RECORDS);

	unlink(rig.file);
	assert_int_equal(put(RECORDS, 1).result, KNOT_EOK);
	assert_stored(1);
}

static void test_one_writer(void **state)
{
	make_sound();
	disk_t second;
	disk_init(&second, rig.folder);
	assert_int_equal(disk_load(&second).records, RECORDS);
	assert_string_equal(change(&second, RECORDS, 1, true).reason,
	                    "another process is using it");
	disk_close(&disk);
	assert_int_equal(change(&second, RECORDS, 1, true).result, KNOT_EOK);
	disk_close(&second);
	assert_stored(RECORDS + 1);
}

static void test_not_a_file(void **state)
{
	make_sound();
	assert_int_equal(unlink(rig.file) | mkfifo(rig.file, 0600), 0);
	assert_int_equal(reopen().result, KNOT_EFILE);
	assert_int_equal(put(0, 1).result, KNOT_EFILE);
	unlink(rig.file);
	assert_int_equal(put(0, 1).result, KNOT_EOK);
}

static int starved_of = -1;

static void starve_child(void)
{
	if (starved_of >= 0) {
		setrlimit(starved_of, &(struct rlimit){ 0, 0 });
	}
}

static void assert_no_damage_without(int resource, int error)
{
	starved_of = resource;
	disk_report_t report = reopen();
	starved_of = -1;

	assert_int_equal(report.result, error);
	assert_false(disk.snapshot.damaged);
	assert_int_equal(reopen().records, RECORDS);
}

static void test_a_shortage_is_no_damage(void **state)
{
	make_sound();
	pthread_atfork(NULL, NULL, starve_child);
	assert_no_damage_without(RLIMIT_NOFILE, -EMFILE);
	assert_no_damage_without(RLIMIT_AS, -ENOMEM);
}

/*! \brief Among these is the number of pages, which LMDB then finds no memory for. */
static void test_damage_is_no_shortage(void **state)
{
	make_sound();
	size_t page = getpagesize(), huge = SIZE_MAX / page / 8 * 7;
	for (size_t at = 0; at < 160; at += sizeof(huge)) {
		spoiled = sound;
		memcpy(spoiled.bytes + at, &huge, sizeof(huge));
		memcpy(spoiled.bytes + page + at, &huge, sizeof(huge));
		survive();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_truncated),
		RIG_TEST(test_garbage),
		RIG_TEST(test_flipped_bytes),
		RIG_TEST(test_damage_costs_only_its_neighbourhood),
		RIG_TEST(test_the_map_grows_to_its_limit),
		RIG_TEST(test_removed_while_open),
		RIG_TEST(test_touched_while_open),
		RIG_TEST(test_truncated_while_open),
		RIG_TEST(test_a_file_that_comes_late_is_left_alone),
		RIG_TEST(test_one_writer),
		RIG_TEST(test_not_a_file),
		RIG_TEST(test_a_shortage_is_no_damage),
		RIG_TEST(test_damage_is_no_shortage),
	};
	int failed = cmocka_run_group_tests(tests, NULL, NULL);
	disk_close(&disk);
	return failed;
}
