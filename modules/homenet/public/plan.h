// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Turns what the rules derive into the records that each zone should have. Loop only.
 */

#pragma once

#include "common/net/home.h"
#include "modules/homenet/public/keeper.h"

/*! \brief Even without the zone, a router looks after the public names on its links. */
int plan_zones(const hn_home_t *home, const kept_t *global);

/*! \brief Lets the records that are public now wait a while for their claims. */
void plan_grant_grace(void);

void plan_forget(void);
