// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A public zone that several routers have, each signed by its own knotd. Loop only.
 *
 * All keep their copy current, and all copies have the keys of all (RFC 8901 2.1.2). The writer
 * keeps its serial far ahead of the others', so that its copy is the one that secondaries take.
 */

#pragma once

#include "modules/homenet/public/keeper.h"

/*! \brief The writer's serial stays half of this ahead, and leaps to once or twice as much. */
#define SERIAL_LEAD 65536

#define SIGNER_KEYS_MAX 16 /*!< DNSKEY and CDNSKEY records of one router in one zone. */

/*! \brief Shows the other routers our zones' serials and keys. Call it after all other offers. */
int election_show(const keeper_t *own);

void election_withdraw(void);

/*! \brief Has each router read its zones, and have its rows come? */
bool election_is_informed(void);

/*! \brief Of the senior router in reach that can write the zone. NULL if none, or if alone. */
const knot_dname_t *election_writer_name(const knot_dname_t *zone);

bool election_is_held_elsewhere(const knot_dname_t *zone);

/*! \brief How far our serial has to move, or 0. */
uint32_t election_leap(const zone_t *zone);

/*! \brief Adds the other routers' DNSKEY, CDNSKEY and CDS to a signed zone's wanted records. */
void election_want_keys(zone_t *zone);

/*! \brief What is wrong with our copy beside the others', as the end of a sentence; or NULL. */
const char *election_flaw(const zone_t *zone);
