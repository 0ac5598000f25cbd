// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/clock.h"
#include "common/base/event.h"
#include "common/base/file.h"
#include "modules/update/store/machine.h"
#include "modules/update/store/writer.h"
#include "modules/update/update.h"

/*! \brief The most bytes that may wait for a disk that hangs. */
#define WAITING_MAX ((size_t)32 * 1024 * 1024)

/*! \brief How often a disk in trouble is tried when no update does that. */
#define RETRY_GAP (60 * HN_SECOND)

#define COMPLAINT_GAP (60 * HN_SECOND)

#define TABLE_COUNT (STORE_VERSIONS + 1)

static struct {
	bool open, started, lost;
	unsigned run; // Counts the stops, so that late results are told from those of a new start.
	char *folder;
	disk_t disk; // The writer's, once open.
	entries_t loaded[TABLE_COUNT];
	size_t records;
	size_t waiting;
	disk_report_t failure; // The last one.
	const char *trouble;   // Its reason, while it lasts.
	bool complained;
	hn_time_t quiet_until;
	timeline_t timeline;
	hn_timer_t checkpoint;
	hn_listener_t clock_step;
} store;

static void take_report(knotd_mod_t *mod, const disk_report_t *report)
{
	if (report->set_aside) {
		knotd_mod_log(mod, LOG_WARNING,
		              "damaged database set aside as '%s/" DISK_FILE_DAMAGED
		              "', %zu records kept",
		              store.folder, report->records);
	}

	if (report->result == KNOT_EOK) {
		if (store.complained) {
			knotd_mod_log(mod, LOG_NOTICE, "database '%s' works again", store.folder);
		}
		store.complained = false;
		store.trouble = NULL;
		store.records = report->records;
		return;
	}

	// On a disk that is nearly full, writes fail and succeed in turns.
	bool news = strcmp(store.failure.reason, report->reason) != 0;
	if (news || (!store.complained && hn_clock() >= store.quiet_until)) {
		knotd_mod_log(mod, LOG_ERR, "cannot write database '%s' (%s), updates will fail",
		              store.folder, report->reason);
		store.complained = true;
		store.quiet_until = hn_clock() + COMPLAINT_GAP;
	}
	store.failure = *report;
	store.trouble = store.failure.reason;
}

static void save_clock(hn_timer_t *timer);

static void plan_checkpoint(void)
{
	hn_time_t due = store.timeline.save_due;
	if (store.trouble != NULL) {
		due = MIN(due, store.timeline.saved + RETRY_GAP);
	}
	hn_timer_at(&store.checkpoint, due, save_clock);
}

static void save_clock(hn_timer_t *timer)
{
	timeline_checkpoint(&store.timeline, hn_now());
	plan_checkpoint();

	// With no record there is no lease to keep the time for.
	store_batch_t *batch = (store.records > 0 || store.trouble != NULL) ? store_batch() : NULL;
	if (batch != NULL) {
		batch->checkpoint = true;
		store_commit(batch, NULL, NULL);
	}
}

static void on_clock_step(void)
{
	timeline_step(&store.timeline, hn_clock(), hn_wall_clock());
	plan_checkpoint();
}

static bool has_changes(const store_batch_t *group)
{
	while (group != NULL && group->changes.entries.size == 0) {
		group = group->next;
	}
	return group != NULL;
}

static void finish_group(hn_task_t *task)
{
	store_batch_t *batch = HN_OWNER(task, store_batch_t, task);
	disk_report_t report = batch->report;
	if (batch->tried && batch->run == store.run) {
		take_report(update_module.mod, &report);
		plan_checkpoint();
		if (report.wrote && has_changes(batch)) {
			hn_count(&update_module, HN_LOOP_THREAD, COUNTER_COMMITS);
		}
	}

	while (batch != NULL) {
		store_batch_t *next = batch->next;
		store.waiting -= batch->changes.entries.size;
		if (batch->done != NULL && batch->run == store.run) {
			batch->done(batch->context,
			            (batch->result != KNOT_EOK) ? batch->result : report.result);
		}
		entries_clear(&batch->changes.entries);
		free(batch);
		batch = next;
	}
}

/*! \brief Sorts what was read into the tables, and resumes the clock from it. */
static int adopt(const entries_t *entries)
{
	anchor_t anchor = { 0 };
	uint64_t latest = 0;
	entry_t entry;
	for (size_t position = 0; entries_next(entries, &position, &entry);) {
		latest = MAX(latest, entry_time(entry));
		uint8_t table = entry_table(entry);
		if (table == TABLE_CLOCK) {
			store_bytes_t value = entry_value(entry);
			anchor = anchor_read(entry_time(entry), value.bytes, value.size);
		} else if (table < TABLE_COUNT &&
		           entries_add(&store.loaded[table], entry) != KNOT_EOK) {
			return KNOT_ENOMEM;
		}
	}

	reading_t now = machine_read();
	store.timeline = timeline_resume(&anchor, latest, &now);
	return KNOT_EOK;
}

static int load(knotd_mod_t *mod)
{
	disk_report_t report = disk_load(&store.disk);
	if (hn_is_shortage(report.result)) {
		return report.result; // Once open without its records, it would need a restart.
	}
	store.lost = store.disk.snapshot.transaction == 0 || store.disk.snapshot.damaged;
	int ret = adopt(&store.disk.snapshot.entries);
	if (ret == KNOT_EOK) {
		ret = writer_start(&store.disk, finish_group);
	}
	if (ret != KNOT_EOK) {
		return ret;
	}

	take_report(mod, &report);
	if (store.disk.snapshot.damaged) {
		knotd_mod_log(mod, LOG_ERR, "database '%s' is damaged, registrations may be lost",
		              store.folder);
		report = writer_repair(&store.timeline.base);
		take_report(mod, &report);
	}
	return KNOT_EOK;
}

static void forget(void)
{
	disk_close(&store.disk);
	for (size_t table = 0; table < TABLE_COUNT; table++) {
		entries_clear(&store.loaded[table]);
	}
	free(store.folder);
	store.folder = NULL;
	store.records = 0;
	store.failure = (disk_report_t){ 0 };
	store.trouble = NULL;
	store.complained = false;
	store.open = false;
}

static int set_folder(void *folder)
{
	free(store.folder);
	store.folder = folder;
	return KNOT_EOK;
}

/*! \brief The storage changes under a running knotd only if the old folder is empty or gone. */
static int redirect(const char *folder)
{
	char *copy = strdup(folder);
	int ret = (copy != NULL) ? writer_redirect(folder) : KNOT_ENOMEM;
	if (ret != KNOT_EOK) {
		free(copy);
		return ret;
	}
	return hn_loop_call(set_folder, copy);
}

int store_open(knotd_mod_t *mod, const char *folder)
{
	if (store.open) {
		return (strcmp(folder, store.folder) != 0) ? redirect(folder) : KNOT_EOK;
	}

	int ret = disk_init(&store.disk, folder);
	store.folder = strdup(folder);
	if (ret == KNOT_EOK) {
		ret = (store.folder != NULL) ? load(mod) : KNOT_ENOMEM;
	}
	store.open = true;
	if (ret != KNOT_EOK) {
		forget();
	}
	return ret;
}

void store_close(void)
{
	if (store.open) {
		writer_stop();
		forget();
	}
}

void store_start(void)
{
	if (!store.started) {
		store.started = true;
		hn_listen(&store.clock_step, HN_EVENT_CLOCK_STEP, on_clock_step);
		plan_checkpoint();
	}
}

void store_stop(void)
{
	if (store.started && timeline_unsaved(&store.timeline, hn_now())) {
		save_clock(NULL);
	}
	hn_timer_stop(&store.checkpoint);
	hn_unlisten(&store.clock_step);
	store.started = false;
	store.run++;
}

bool store_was_lost(void)
{
	return store.lost;
}

void store_take(store_table_t table, void (*take)(store_bytes_t key, store_bytes_t value))
{
	entries_t entries = store.loaded[table];
	store.loaded[table] = (entries_t){ 0 };

	entry_t entry;
	for (size_t position = 0; entries_next(&entries, &position, &entry);) {
		take(entry_key(entry), entry_value(entry));
	}
	entries_clear(&entries);
}

uint64_t store_time(hn_time_t moment)
{
	return timeline_time(&store.timeline, moment);
}

int64_t store_time_left(uint64_t stored)
{
	return (int64_t)(stored - store_time(hn_now()));
}

store_batch_t *store_batch(void)
{
	return calloc(1, sizeof(store_batch_t));
}

static void add(store_batch_t *batch, store_table_t table, store_bytes_t key,
                const store_bytes_t *value)
{
	if (batch != NULL && batch->result == KNOT_EOK) {
		batch->result = entries_seal(&batch->changes.entries, table, key, value,
		                             store_time(hn_now()));
	}
}

void store_put(store_batch_t *batch, store_table_t table, store_bytes_t key, store_bytes_t value)
{
	add(batch, table, key, &value);
}

void store_delete(store_batch_t *batch, store_table_t table, store_bytes_t key)
{
	add(batch, table, key, NULL);
}

int store_commit(store_batch_t *batch, void (*done)(void *context, int result), void *context)
{
	if (batch == NULL) {
		return KNOT_ENOMEM;
	}

	if (store.waiting + batch->changes.entries.size > WAITING_MAX) {
		batch->result = KNOT_ELIMIT;
	}
	if (batch->result != KNOT_EOK) {
		entries_clear(&batch->changes.entries);
	}
	store.waiting += batch->changes.entries.size;

	batch->anchor = timeline_anchor(&store.timeline, hn_now());
	batch->edition = store.timeline.edition;
	batch->run = store.run;
	batch->done = done;
	batch->context = context;
	writer_post(batch);

	return KNOT_EOK;
}

const char *store_trouble(void)
{
	return store.trouble;
}
