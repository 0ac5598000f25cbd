// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Derives the records of public reverse zones. No sockets.
 */

#pragma once

#include "modules/homenet/public/rules.h"

/*!
 * \brief The prefix that a lower-case zone is named after; of length 0 if there is none.
 *
 * For a classless delegation (RFC 2317) that is the /24, as the first label has no fixed form.
 */
hn_prefix_t reverse_prefix(const knot_dname_t *zone);

/*! \brief Fills the wanted records of a reverse zone: one PTR for each public address in it. */
void reverse_derive(const hn_home_t *home, derived_t *derived, zone_t *zone);
