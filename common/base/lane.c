// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <libknot/errcode.h>

#include "common/base/lane.h"
#include "common/base/thread.h"
#include "common/base/util.h"

#define RESULTS_PER_RING 16

/*! \brief On one core, a turn of the loop for each result would cost half as much as the work. */
static void ring_if_due(hn_lane_t *lane)
{
	int waiting = 0;
	sem_getvalue(&lane->queued, &waiting);
	if (lane->owes_ring && (waiting == 0 || ++lane->put_off >= RESULTS_PER_RING)) {
		lane->owes_ring = false;
		lane->put_off = 0;
		hn_loop_ring();
	}
}

static void *run_lane(void *argument)
{
	hn_lane_t *lane = argument;
	for (;;) {
		if (sem_wait(&lane->queued) == 0) {
			struct cds_wfcq_node *node =
				__cds_wfcq_dequeue_blocking(&lane->tasks, &lane->tasks_tail);
			hn_task_t *task = HN_OWNER(node, hn_task_t, node);
			task->run(task);
			ring_if_due(lane);
		}
	}
	return NULL;
}

int hn_lane_start(hn_lane_t *lane, const char *name)
{
	if (lane->running) {
		return KNOT_EOK;
	}

	__cds_wfcq_init(&lane->tasks, &lane->tasks_tail);
	sem_init(&lane->queued, 0, 0);
	int ret = hn_thread_start(name, run_lane, lane);
	lane->running = (ret == KNOT_EOK);
	return ret;
}

void hn_lane_post(hn_lane_t *lane, hn_task_t *task, hn_task_f run)
{
	task->run = run;
	cds_wfcq_node_init(&task->node);
	cds_wfcq_enqueue(&lane->tasks, &lane->tasks_tail, &task->node);
	sem_post(&lane->queued);
}

void hn_lane_return(hn_lane_t *lane, hn_task_t *task, hn_task_f done)
{
	hn_loop_queue(task, done);
	lane->owes_ring = true;
}

typedef struct {
	hn_task_t task;
	sem_t reached;
} marker_t;

static void reach_marker(hn_task_t *task)
{
	sem_post(&HN_OWNER(task, marker_t, task)->reached);
}

void hn_lane_drain(hn_lane_t *lane)
{
	if (!lane->running) {
		return;
	}

	marker_t marker;
	sem_init(&marker.reached, 0, 0);
	hn_lane_post(lane, &marker.task, reach_marker);
	while (sem_wait(&marker.reached) != 0 && errno == EINTR) {
	}
	sem_destroy(&marker.reached);
}
