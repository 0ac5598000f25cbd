// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Derives the records of public reverse zones. No sockets.
 */

#pragma once

#include "modules/homenet/public/rules.h"

/*! \brief Fills the wanted records of a reverse zone: one PTR for each public address in it. */
void reverse_derive(const hn_home_t *home, derived_t *derived, zone_t *zone);
