// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Derives the public records from the settled claims. No sockets. Loop only.
 *
 * It looks only at the names that are marked, so its cost and its result do not depend on the
 * others.
 */

#pragma once

#include "modules/homenet/public/addresses.h"
#include "modules/homenet/public/decisions.h"
#include "modules/homenet/public/zone.h"

#define PUBLIC_RECORDS_MAX 4096 /*!< Of all names, before targets are looked at. */
#define NAME_RECORDS_MAX   32   /*!< Of one name that is no browse list. */
#define PROBES_MAX         256

typedef struct {
	address_rules_t addresses;
	decisions_t *decisions; /*!< Learns which device a name sticks to. */
	const zone_t *zone;     /*!< Of the global name. */
	const rrmap_t *carried; /*!< Public before, and to stay so while their claims may return. */
	const hn_records_t *keys;

	/*! \brief Tells the MAC behind an address on a link, if that is known. */
	bool (*find_mac)(int link, const hn_addr_t *addr, uint8_t mac[HN_MAC_SIZE]);

	/*! \brief The relative names that the owner has made critical, or NULL. */
	const rrmap_t *critical;
} sources_t;

typedef struct {
	rrmap_t records;   /*!< For the zone of the global name. */
	rrmap_t confirmed; /*!< Those that a present claim or key gives, published or not. */
	json_t *held;      /*!< Records that are held back, each with its `reason`. */
	rrmap_t watched;   /*!< The names in the home whose change may change the result. */
	rrmap_t given;     /*!< Those of them that have a claim. */
	rrmap_t sought;    /*!< Those of them that mDNS gives, or might give. */
	unsigned probe_count;
	hn_addr_t probes[PROBES_MAX]; /*!< Neighbours that would change the result if they answered.
	                               */
	hn_time_t review;             /*!< When time alone changes it. */
} derived_t;

/*! \brief Fills a zeroed result, which needs derived_clear() even after a failure. */
int rules_derive(const sources_t *sources, derived_t *out);

/*! \brief Is a relative name public, as a whole or in part, by an option or by the owner? */
bool rules_is_marked(const settings_t *settings, const decisions_t *decisions,
                     const knot_dname_t *name);

void derived_clear(derived_t *derived);
