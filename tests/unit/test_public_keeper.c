// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on the public view's commits and on the zones in its ledger.
 */

#include <stdio.h>
#include <stdlib.h>

#include "modules/homenet/homenet.h"
#include "modules/homenet/public/keeper.h"
#include "modules/homenet/public/stored.h"
#include "modules/homenet/public/writer.h"
#include "tests/unit/heap.h"

#define BURST 16
#define ZONES (KEPT_ZONES_MAX + 1)

static struct {
	rrmap_t records;
	bool absent;
} knotd[ZONES];

static unsigned commits;
static json_t *ledger;
static hn_task_t *running;
static hn_task_f when_done;

/*! \brief The last byte of its one label tells the number. */
static const knot_dname_t *zone_name(unsigned number)
{
	static knot_dname_t name[] = "\2z_";
	name[2] = 128 + number;
	return name;
}

// In place of the loop, the disk and knotd.
hn_module_t homenet;

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
	commits++;
}

int hn_stored_read(const char *storage, const char *file, json_t **content)
{
	*content = (strcmp(file, LEDGER_FILE) == 0) ? json_deep_copy(ledger) : json_object();
	return KNOT_EOK;
}

char *hn_stored_text(const char *file, json_t *content)
{
	char *text = json_dumps(content, 0);
	json_decref(content);
	return text;
}

int hn_loop_job(hn_task_t *task, hn_task_f work, hn_task_f done)
{
	assert_null(running);
	running = task;
	when_done = done;
	return KNOT_EOK;
}

void job_run(hn_task_t *task)
{
	job_t *job = HN_OWNER(task, job_t, task);
	if (job->ledger != NULL) {
		json_decref(ledger);
		ledger = json_loads(job->ledger, 0, NULL);
	}
	if (job->zone[0] == 0) {
		return;
	} else if (knotd[job->zone[2] - 128].absent) {
		job->result = KNOT_ENOZONE;
		return;
	}

	rrmap_t *records = &knotd[job->zone[2] - 128].records;
	rrmap_subtract(records, &job->change.removals);
	rrmap_add_all(records, &job->change.additions);
	rrmap_add_all(&job->snapshot.records, records);
	job->has_snapshot = true;
	job->outcome = change_is_empty(&job->change) ? WRITE_NOTHING : WRITE_DONE;
}

void job_free(job_t *job)
{
	free(job->storage);
	free(job->socket_path);
	free(job->ledger);
	change_clear(&job->change);
	rrmap_clear(&job->expected);
	rrmap_clear(&job->snapshot.records);
	free(job);
}

static void progressed(void)
{
	for (unsigned i = 0; i < keeper.count; i++) {
		keeper.zones[i]->planned = true;
	}
	keeper_advance();
}

static void pass(hn_time_t time)
{
	hn_timers_run(hn_now() + time);
	while (running != NULL) {
		hn_task_t *task = running;
		running = NULL;
		job_run(task);
		when_done(task);
	}
}

static void pass_seconds(unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		pass(HN_SECOND);
	}
}

static void reload(void)
{
	keeper_load("storage");
	keeper_start("knot.sock", progressed);
	keeper_release();
}

/*! \brief Has a zone's one record be this number. */
static void want(unsigned zone, uint32_t value)
{
	kept_t *kept = keeper_use(zone_name(zone));
	assert_non_null(kept);
	rrmap_clear(&kept->zone.wanted);
	rrmap_add(&kept->zone.wanted, zone_name(zone), KNOT_RRTYPE_A, 60, (uint8_t *)&value,
	          sizeof(value));
	progressed();
	pass(0);
}

static uint32_t written(unsigned zone)
{
	uint32_t value = 0;
	assert_in_range(rrmap_count(&knotd[zone].records), 0, 1);
	const hn_records_t *records = rrmap_get(&knotd[zone].records, zone_name(zone));
	HN_RR_FOREACH (rr, records) {
		memcpy(&value, rr->data, sizeof(value));
	}
	return value;
}

static void changes_beyond_the_burst_are_gathered(void **state)
{
	for (unsigned round = 1; round <= 2; round++) {
		commits = 0;
		size_t before = heap_in_use();
		for (uint32_t value = 1; value <= 1000; value++) {
			want(0, value);
		}
		assert_heap_within(before);
		assert_int_equal(commits, BURST);
		pass(HN_SECOND - 1);
		assert_int_equal(written(0), BURST);
		assert_true(keeper_is_busy());

		pass(1);
		assert_int_equal(written(0), 1000);
		assert_int_equal(commits, BURST + 1);
		assert_false(keeper_is_busy());
		pass_seconds(BURST);
	}
}

static void a_busy_zone_does_not_hold_up_another(void **state)
{
	uint32_t value = 1;
	while (value <= 2 * BURST) {
		want(0, value++);
	}
	want(1, 1);
	assert_int_equal(written(1), 0);

	for (unsigned second = 0; second < 2; second++) {
		want(0, value++);
		pass(HN_SECOND);
	}
	assert_int_equal(written(1), 1);
	pass(HN_SECOND);
	assert_int_equal(written(0), value - 1);
	assert_int_equal(commits, BURST + 3);
}

static void take_further_zone(void)
{
	keeper_use(zone_name(KEPT_ZONES_MAX));
	progressed();
}

static void a_further_zone_waits_until_a_former_one_is_cleaned(void **state)
{
	for (unsigned zone = 0; zone < KEPT_ZONES_MAX; zone++) {
		want(zone, 1);
		pass(HN_SECOND);
		knotd[zone].absent = true;
	}
	reload();
	progressed();
	pass(0);
	assert_null(keeper_use(zone_name(KEPT_ZONES_MAX)));
	assert_int_equal(json_object_size(ledger), KEPT_ZONES_MAX);

	// The module tries again after each job.
	knotd[5].absent = false;
	keeper_refresh(keeper_find(zone_name(5)));
	keeper_start("knot.sock", take_further_zone);
	progressed();
	pass(0);
	assert_int_equal(written(5), 0);
	assert_non_null(keeper_find(zone_name(KEPT_ZONES_MAX)));
	want(KEPT_ZONES_MAX, 2);
	assert_int_equal(written(KEPT_ZONES_MAX), 2);
	assert_int_equal(json_object_size(ledger), KEPT_ZONES_MAX);
}

static void a_ledger_with_too_many_zones_is_left_alone(void **state)
{
	for (unsigned zone = 0; zone < ZONES; zone++) {
		knot_dname_txt_storage_t name;
		knot_dname_to_str(name, zone_name(zone), sizeof(name));
		json_object_set_new(ledger, name,
		                    json_pack("[[s i s]]", name, KNOT_RRTYPE_A, "01010101"));
		rrmap_add(&knotd[zone].records, zone_name(zone), KNOT_RRTYPE_A, 60,
		          (const uint8_t *)"\1\1\1\1", 4);
	}
	keeper.ledger_error = KNOT_EMALF; // Only then is the file read a second time.
	reload();
	assert_int_equal(keeper.ledger_error, KNOT_ELIMIT);
	progressed();
	pass_seconds(2);
	assert_int_equal(commits, 0);
	assert_int_equal(json_object_size(ledger), ZONES);

	json_object_del(ledger, json_object_iter_key(json_object_iter(ledger)));
	reload();
	progressed();
	pass_seconds(KEPT_ZONES_MAX);
	assert_int_equal(commits, KEPT_ZONES_MAX);
	assert_int_equal(json_object_size(ledger), 0);

	// What the ledger no longer has is the operator's.
	assert_int_equal(written(0), 0x01010101);
	rrmap_clear(&knotd[0].records);
}

static int start(void **state)
{
	ledger = json_object();
	commits = 0;
	reload();
	pass_seconds(BURST);
	return 0;
}

/*! \brief Each zone that was written is still known, and so is cleaned. */
static int stop(void **state)
{
	for (unsigned zone = 0; zone < ZONES; zone++) {
		knotd[zone].absent = false;
	}
	reload();
	progressed();
	pass_seconds(ZONES);
	keeper_stop();

	unsigned left = 0;
	for (unsigned zone = 0; zone < ZONES; zone++) {
		left += written(zone) != 0;
		rrmap_clear(&knotd[zone].records);
	}
	json_decref(ledger);
	return (left == 0 && keeper.count == 0) ? 0 : -1;
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(changes_beyond_the_burst_are_gathered),
		TEST(a_busy_zone_does_not_hold_up_another),
		TEST(a_further_zone_waits_until_a_former_one_is_cleaned),
		TEST(a_ledger_with_too_many_zones_is_left_alone),
	};
	rcu_register_thread();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
