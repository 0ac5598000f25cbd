// SPDX-License-Identifier: GPL-3.0-or-later

#include <assert.h>
#include <errno.h>
#include <time.h>

#include "common/base/lane.h"
#include "common/base/util.h"
#include "modules/update/store/writer.h"

/*!
 * \brief How long to wait for more batches when the last group had several.
 *
 * On a fast disk groups would otherwise stay small, and each costs two syncs and several pages.
 */
#define GATHER_NANOSECONDS 2000000

static hn_lane_t lane;

/*! \brief The lane's own, between the start and the stop. */
static struct {
	disk_t *disk;
	hn_task_f finish;
	store_batch_t *first, *last; // Of the group that is gathering.
	bool crowded;
	unsigned edition; // Of the stored anchor.
	hn_task_t flush;
} writer;

static disk_report_t write_with(const changes_t *changes, const anchor_t *anchor, bool outdated)
{
	uint8_t wire[ANCHOR_SIZE];
	anchor_write(anchor, wire);
	entries_t clock = { 0 };
	int ret = entries_seal(&clock, TABLE_CLOCK, (store_bytes_t){ 0 },
	                       &(store_bytes_t){ wire, sizeof(wire) }, anchor->time);

	disk_report_t report = { ret, "not enough memory" };
	if (ret == KNOT_EOK) {
		report = disk_write(writer.disk, changes, &clock, outdated);
	}
	entries_clear(&clock);
	return report;
}

static void flush(hn_task_t *task)
{
	store_batch_t *first = writer.first, *last = writer.last;
	assert(first != NULL); // Its arrival has queued this flush.
	writer.first = writer.last = NULL;
	writer.crowded = (first != last);

	for (store_batch_t *batch = first; batch != NULL; batch = batch->next) {
		batch->changes.next = (batch->next != NULL) ? &batch->next->changes : NULL;
		first->tried |= batch->changes.entries.size > 0 || batch->checkpoint;
	}
	if (first->tried) {
		first->report =
			write_with(&first->changes, &last->anchor, last->edition != writer.edition);
	}
	if (first->report.wrote) {
		writer.edition = last->edition;
	}
	hn_loop_post(&first->task, writer.finish);
}

static void gather(hn_task_t *task)
{
	store_batch_t *batch = HN_OWNER(task, store_batch_t, task);
	*((writer.last != NULL) ? &writer.last->next : &writer.first) = batch;
	writer.last = batch;

	// The flush queues up behind all the batches that wait by then.
	if (batch == writer.first) {
		if (writer.crowded) {
			nanosleep(&(struct timespec){ .tv_nsec = GATHER_NANOSECONDS }, NULL);
		}
		hn_lane_post(&lane, &writer.flush, flush);
	}
}

int writer_start(disk_t *disk, hn_task_f finish)
{
	writer.disk = disk;
	writer.finish = finish;
	writer.edition = 0;
	return hn_lane_start(&lane, "homenet-store");
}

void writer_post(store_batch_t *batch)
{
	hn_lane_post(&lane, &batch->task, gather);
}

disk_report_t writer_repair(const anchor_t *anchor)
{
	return write_with(NULL, anchor, true);
}

typedef struct {
	hn_task_t task;
	const char *folder;
	int result;
} redirection_t;

static void redirect(hn_task_t *task)
{
	redirection_t *redirection = HN_OWNER(task, redirection_t, task);
	redirection->result = disk_redirect(writer.disk, redirection->folder);
}

int writer_redirect(const char *folder)
{
	redirection_t redirection = { .folder = folder };
	hn_lane_post(&lane, &redirection.task, redirect);
	hn_lane_drain(&lane);
	return redirection.result;
}

typedef struct {
	hn_task_t task;
	sem_t done;
} drain_t;

static void drain(hn_task_t *task)
{
	if (writer.first != NULL) {
		hn_lane_post(&lane, task, drain);
	} else {
		sem_post(&HN_OWNER(task, drain_t, task)->done);
	}
}

void writer_stop(void)
{
	drain_t wait;
	sem_init(&wait.done, 0, 0);
	hn_lane_post(&lane, &wait.task, drain);
	while (sem_wait(&wait.done) != 0 && errno == EINTR) {
	}
	sem_destroy(&wait.done);
}
