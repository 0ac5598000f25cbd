// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The thread that writes batches, all that wait in one transaction.
 */

#pragma once

#include "common/base/loop.h"
#include "modules/update/store/disk.h"
#include "modules/update/store/timeline.h"

struct store_batch {
	changes_t changes;
	int result; /*!< A batch that has failed already only keeps its turn. */
	anchor_t anchor;
	unsigned edition; /*!< Of the anchor. */
	bool checkpoint;  /*!< It is the store's own, and there for the anchor. */

	unsigned run; /*!< Of the store, when it was committed. */
	void (*done)(void *context, int result);
	void *context;

	hn_task_t task;
	store_batch_t *next;  /*!< In its group. */
	bool tried;           /*!< In the first of a group: there was something to write. */
	disk_report_t report; /*!< And how that went. */
};

/*!
 * \brief Takes over a disk, until writer_stop().
 *
 * \param finish  Runs on the loop with the task of each group's first batch, and frees them.
 */
int writer_start(disk_t *disk, hn_task_f finish);

void writer_post(store_batch_t *batch);

/*! \brief Writes at once, with the anchor alone. Only before the first writer_post(). */
disk_report_t writer_repair(const anchor_t *anchor);

/*! \brief disk_redirect(), between two writes. Not for the loop. */
int writer_redirect(const char *folder);

/*! \brief Waits until all that was posted is written. Not for the loop. */
void writer_stop(void);
