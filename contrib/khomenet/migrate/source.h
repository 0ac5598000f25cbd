// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Reads files as lines, and follows includes.
 */

#pragma once

#include <sys/types.h>

#include "contrib/khomenet/migrate/plan.h"

#define SOURCE_DEPTH_MAX 16
#define SOURCE_FILES_MAX 1024
#define SOURCE_BYTES_MAX (64 << 20)
#define SOURCE_LINES_MAX 1000000

typedef struct {
	plan_t *plan;
	const char *folder; /*!< Where relative paths start. */
	struct {
		dev_t device;
		ino_t inode;
	} open[SOURCE_DEPTH_MAX];
	size_t depth, files, bytes, lines, taken;
} sources_t;

/*! \brief Gets a line that it may change, which is neither empty nor a comment. */
typedef void take_line_t(void *reader, char *text);

/*! \brief Reads the lines that are not empty or comments. Returns NULL, or why it cannot. */
const char *source_open(sources_t *sources, const char *path, list_t *lines);

/*! \brief Hands over each line of the file that was opened last, and closes it. */
void source_feed(sources_t *sources, const list_t *lines, take_line_t *take, void *reader);

/*! \brief Both, for a file that the present line names. A failure is noted there. */
bool source_include(sources_t *sources, const char *path, take_line_t *take, void *reader);

/*! \brief A path as it stands in a file, made absolute. */
const char *source_path(sources_t *sources, const char *path);

/*! \brief The same, or NULL with a note if knot.conf cannot hold it. */
const char *source_path_for_knot(sources_t *sources, const char *path);

/*! \brief A folder's regular files in order, without backups and hidden ones. */
list_t source_folder(sources_t *sources, const char *path);
