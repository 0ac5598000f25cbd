// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Chooses the neighbours whose answer would change what is public. No sockets.
 */

#pragma once

#include "modules/homenet/public/holders.h"
#include "modules/homenet/public/rules.h"

/*! \brief mDNS tells no MAC. The claim keeps it, as the neighbour table may forget. */
void probes_identify(const sources_t *sources, derived_t *out, const hn_claim_t *claim);

/*!
 * \brief The neighbour table has an address only once the router has talked to it.
 *
 * \param decision  On the holders' name, or NULL.
 */
void probes_add_slaac(const hn_home_t *home, derived_t *out, const decision_t *decision,
                      const holders_t *holders);
