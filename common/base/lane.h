// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A thread that works off tasks in order, for work too frequent for hn_loop_job().
 */

#pragma once

#include <semaphore.h>

#include "common/base/loop.h"

/*! \brief All zeros is a lane with no thread yet. It must be static: the thread never ends. */
typedef struct {
	struct __cds_wfcq_head tasks;
	struct cds_wfcq_tail tasks_tail;
	sem_t queued;
	bool running;
	bool owes_ring;   /*!< The loop may not know of a result. */
	unsigned put_off; /*!< For how many tasks that has been so. */
} hn_lane_t;

/*! \brief Starts the thread unless it runs. Not from two threads at once. */
int hn_lane_start(hn_lane_t *lane, const char *name);

/*! \brief Waits until the tasks that are queued have run. Not for workers or the loop. */
void hn_lane_drain(hn_lane_t *lane);

/*! \brief Runs a task on a started lane; it usually ends with hn_loop_post(). Never blocks. */
void hn_lane_post(hn_lane_t *lane, hn_task_t *task, hn_task_f run);

/*! \brief hn_loop_post() for the lane's own tasks. While more wait, several go back together. */
void hn_lane_return(hn_lane_t *lane, hn_task_t *task, hn_task_f done);
