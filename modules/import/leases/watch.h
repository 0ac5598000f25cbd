// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Notices by inotify when the content behind a path may have changed. Loop only.
 */

#pragma once

#include "common/base/loop.h"

#include <errno.h>
#include <stddef.h>

/*! \brief Directories and symbolic links on the way to one file. */
#define WATCH_MARKS_MAX 64

/*! \brief The error for more of them; inotify itself never gives it. */
#define WATCH_TOO_MANY E2BIG

typedef struct watch watch_t;

/*! \brief Set the first two members and zero the rest. */
struct watch {
	const char *path; /*!< Absolute. */
	void (*changed)(watch_t *watch);

	char *target;    /*!< The path with its symbolic links resolved, or NULL. */
	bool holds_open; /*!< Somebody has written to the file and not closed it. */

	hn_io_t *io;
	struct mark *marks;
	size_t mark_count;
	int file_wd;
};

/*!
 * \brief Follows the path as it is now. Call it before each reading.
 *
 * \return 0, or an errno if some changes will go unnoticed.
 */
int watch_arm(watch_t *watch);

void watch_close(watch_t *watch);
