// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The list of records that are held back from the internet, each with its reason.
 */

#pragma once

#include <jansson.h>

#include "common/names/records.h"

/*! \brief \a rr is NULL for a whole name. */
void held_add(json_t *held, const knot_dname_t *owner, const hn_rr_t *rr, const char *reason);
