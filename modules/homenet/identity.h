// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The home's UUID, kept in the file `identity` of the storage folder.
 */

#pragma once

#include <knot/module.h>

typedef struct {
	char text[sizeof("01234567-89ab-cdef-0123-456789abcdef")]; /*!< Empty for none. */
} uuid_text_t;

/*!
 * \brief Reads the UUID, or makes and stores one. Waits for the disk, so not for the loop.
 *
 * A UUID that would not survive a restart is worse than none: on failure this logs the cause
 * and gives an empty one.
 */
int identity_load(knotd_mod_t *mod, const char *storage, uuid_text_t *uuid);

/*! \brief Stores the UUID that the routers have agreed on, in the background. Loop only. */
void identity_adopt(const char *storage, const uuid_text_t *uuid);
