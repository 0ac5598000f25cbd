// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Which addresses may be public (homenet-naming-architecture 3.3, 5.4).
 */

#pragma once

#include "modules/homenet/public/settings.h"

#define OWN_ADDRESSES_MAX 256

/*! \brief An address of a router with global scope, on any interface. */
typedef struct {
	hn_addr_t addr;
	hn_time_t preferred_end, valid_end;
	hn_router_id_t router; /*!< 0 for this one. */
} own_address_t;

typedef struct {
	unsigned count;
	own_address_t each[OWN_ADDRESSES_MAX];
} own_addresses_t;

typedef struct {
	const hn_home_t *home;
	const settings_t *settings;
	const own_addresses_t *own;
} address_rules_t;

/*! \brief Why an address is held back, or NULL. Lowers \a ttl to what its prefix allows. */
const char *address_obstacle(const address_rules_t *rules, const hn_addr_t *addr, bool critical,
                             uint32_t *ttl);

/*! \brief The last 64 bits of an IPv6 address. */
hn_addr_t address_host_part(const hn_addr_t *addr);

/*! \brief Could a host outside the home reach it? */
bool address_is_of_the_internet(const hn_addr_t *addr);

/*! \brief The host part that a MAC gives (RFC 4291 appendix A). */
hn_addr_t address_eui64(const uint8_t mac[HN_MAC_SIZE]);
