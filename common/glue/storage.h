// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Which storage folder is in use, and its move after a change of the option.
 *
 * Many threads write there, so a running knotd keeps its folder and only announces the move.
 * The next start carries it out before any file is opened. All calls may wait, and are for
 * knotd's thread that checks and loads modules, or for the loop while that waits.
 */

#pragma once

#include <knot/module.h>

/*!
 * \brief For hn_storage_path(): the folder in use, to be freed; NULL for lack of memory.
 *
 * \param section  The id of mod-homenet's section that is loaded.
 */
char *hn_storage_settle(knotd_mod_t *mod, const knotd_conf_t *section);

/*! \brief From mod-homenet's configuration check: why the home cannot move there, or NULL. */
const char *hn_storage_check(const knotd_conf_check_args_t *args, const char *storage);

/*! \brief From mod-homenet's load: announces a move. Returns a warning to be freed, or NULL. */
char *hn_storage_review(void);
