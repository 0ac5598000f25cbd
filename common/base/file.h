// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Small files that are read and replaced whole. Waits, so not for workers or the loop.
 */

#pragma once

#include <stdbool.h>
#include <sys/types.h>

/*! \brief Does an error come from a lack of descriptors or memory, and say nothing of a file? */
bool hn_is_shortage(int error);

/*!
 * \brief Reads a file in an open folder as a string, to be freed.
 *
 * \return KNOT_EOK, KNOT_ELIMIT past \a size_max, or the system's error.
 */
int hn_file_read(int folder, const char *name, size_t size_max, char **text);

/*! \brief Replaces a file in an open folder. A crash leaves the old one or the new one. */
int hn_file_replace(int folder, const char *name, mode_t mode, const void *bytes, size_t size);
