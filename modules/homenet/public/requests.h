// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The names whose devices ask to be public. Loop only.
 */

#pragma once

#include "common/net/home.h"
#include "modules/homenet/public/decisions.h"

#define REQUESTS_MAX 256

/*! \brief Those that the owner has not answered, in no order. */
json_t *requests_list(const hn_home_t *home, const decisions_t *decisions);
