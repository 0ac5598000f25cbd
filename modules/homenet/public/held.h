// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The list of records that are held back from the internet, each with its reason.
 */

#pragma once

#include <jansson.h>

#include "common/names/records.h"

// The reasons that have a `remedy`: the owner can lift them with one decision.
#define HELD_TEMPORARY    "may be a temporary address, and needs approval"
#define HELD_ISOLATED     "its device is on an isolated link and needs approval"
#define HELD_OTHER_DEVICE "another device held the name, so this one needs approval"
#define HELD_BACKUP       "in a backup prefix, and the name is not critical"
#define HELD_REVOKED      "revoked"

/*! \brief \a rr is NULL for a whole name. */
void held_add(json_t *held, const knot_dname_t *owner, const hn_rr_t *rr, const char *reason);
