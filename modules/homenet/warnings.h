// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Faults of the router's set-up that we can see but not mend. Loop only.
 */

#pragma once

#include <jansson.h>

#include "modules/homenet/config.h"

/*! \brief The present warnings, as an array of strings. */
json_t *warnings_list(const config_t *config);

/*! \brief Logs those that have appeared since the last call. */
void warnings_log(const config_t *config);

/*! \brief Sets the warning about the storage folder, or NULL, until warnings_forget(). */
void warnings_set_storage(const char *text);

/*! \brief Makes the next call log them all. */
void warnings_forget(void);
