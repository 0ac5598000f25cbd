// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Moves a folder's content to another, also across file systems. Waits.
 *
 * A move is announced by a note in the target, and carried out later, when nothing writes. While
 * the note is there, the source is whole and is what counts. Hidden files at the top stay behind.
 */

#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

typedef struct {
	char source[PATH_MAX];      /*!< Empty without a note. */
	uid_t author;               /*!< The owner of the note. */
	char culprit[NAME_MAX + 1]; /*!< The file at which the move has failed, or empty. */
} hn_move_t;

/*! \brief Is a folder absent, or are there only hidden files and `lost+found` in it? */
bool hn_folder_is_blank(const char *path);

/*! \return KNOT_EOK, KNOT_EEXIST if the target is not blank, or the system's error. */
int hn_move_announce(const char *source, const char *target);

/*! \brief Takes an announcement back. */
void hn_move_withdraw(const char *target);

/*! \brief Is a move to this folder announced, and has nobody done it by hand since? */
bool hn_move_is_due(hn_move_t *move, const char *target);

/*!
 * \brief Carries out a move that is due. After a failure or a crash it is still due.
 *
 * \param lingering  A pattern for the files at the top that are copied, but not removed.
 */
int hn_move_run(hn_move_t *move, const char *target, const char *lingering);
